import { rootOf } from "../../core/container/container.ts";
import type { Container, TeardownReport } from "../../core/container/container.types.ts";
import type { Node } from "../../core/container/plan.ts";
import { resolve } from "../../core/container/resolve.ts";
import type { Service } from "../../core/container/service.types.ts";
import { stopWithin } from "../../core/container/stop-within.ts";
import { fail, SelvedgeError } from "../../core/errors.ts";
import type { Runner } from "./runner.ts";

export interface RunOptions {
  runners?: readonly Service<Runner>[];
  /** Milliseconds that runners and open scopes get to finish, once told to stop. Default 10,000. */
  grace?: number;
  /** Milliseconds that teardown gets after that, as in `stopWithin`. Default: no limit but each step's own. */
  stopTimeout?: number;
  /** Stops everything, as SIGTERM and SIGINT do. */
  signal?: AbortSignal;
}

/**
 * Starts the container and its runners. On SIGTERM or SIGINT, when a runner fails, or when all have returned, it lets
 * the work in hand finish and stops the container. A second signal ends the process at once.
 *
 * @example
 * await runUntilStopped(app, { runners: [server, poller] });
 */
export async function runUntilStopped(
  app: Container,
  { runners = [], grace = 10_000, stopTimeout = Infinity, signal: given }: RunOptions = {},
): Promise<TeardownReport> {
  const root = rootOf(app);
  if (!(grace >= 0)) fail("CONFIGURATION", "grace must be a number of milliseconds, 0 or more.");
  if (!(stopTimeout > 0)) fail("CONFIGURATION", "stopTimeout must be a number of milliseconds above 0.");
  const nodes = [...new Set(runners)].map((service) => root.plan.find(service));
  for (const { name, scopedChain } of nodes) {
    if (scopedChain) fail("INVALID_CONTAINER", `The runner "${name}" outlives every scope. Make it a singleton.`);
  }

  const controller = new AbortController();
  const signal = given ? AbortSignal.any([given, controller.signal]) : controller.signal;
  const stop = () => controller.abort();
  const running = new Set<string>();
  const failures: unknown[] = [];
  // Signal listeners alone do not keep a process alive.
  const keepAlive = setInterval(() => {}, 2 ** 30);
  process.on("SIGTERM", stop).on("SIGINT", stop);
  const stopping = new Promise((stopped) => {
    if (signal.aborted) stopped(undefined);
    signal.addEventListener("abort", stopped);
  }).then(() => {
    clearInterval(keepAlive);
    process.off("SIGTERM", stop).off("SIGINT", stop);
  });

  async function run(node: Node, instance: Runner): Promise<void> {
    const { name } = node;
    node.running = true;
    running.add(name);
    try {
      await instance.run({ signal, app });
    } catch (cause) {
      const wasTold = signal.aborted && (cause === signal.reason || (cause as Error)?.name === "AbortError");
      if (!wasTold) failures.push(new SelvedgeError("SERVICE_FAILED", `The runner "${name}" failed.`, { cause }));
      stop();
    }
    node.running = false;
    running.delete(name);
  }

  try {
    await app.start();
    const instances = await Promise.all(nodes.map(async (node) => (await resolve(node, root, root)) as Runner));
    if (!signal.aborted) {
      const runs = nodes.map((node, index) => run(node, instances[index] as Runner));
      const awaited = runs.filter((_, index) => nodes[index]?.options?.runner !== "background");
      if (awaited.length) Promise.all(awaited).then(stop);
    }
  } catch (error) {
    failures.push(error);
    stop();
  }
  await stopping;

  const end = performance.now() + grace;
  const busy = () => running.size > 0 || root.children.length > 0;
  while (busy() && performance.now() < end) await new Promise((wake) => setTimeout(wake, 10));
  if (busy()) {
    const late = [...running].map((name) => `"${name}"`).join(", ") || "An open scope";
    failures.push(
      new SelvedgeError("TIMEOUT", `${late} did not finish within ${grace} ms. Heed the signal, or raise grace.`),
    );
  }
  if (failures.length) root.fail(failures[0]);
  const report = await stopWithin(app, { timeout: stopTimeout });
  for (const failure of failures.slice(1)) root.report(failure as Error);
  if (failures.length) throw failures[0];
  return report;
}
