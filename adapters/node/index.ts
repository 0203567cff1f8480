import { rootOf } from "../../core/container/container.ts";
import type { Container, TeardownReport } from "../../core/container/container.types.ts";
import { resolve } from "../../core/container/resolve.ts";
import type { Dependencies, Resolved, Service, Unscoped } from "../../core/container/service.types.ts";
import { singleton } from "../../core/container/services.ts";
import { fail, SelvedgeError } from "../../core/errors.ts";

export interface RunnerContext {
  /** Fires when it is time to finish the work in hand and return. */
  readonly signal: AbortSignal;
  /** The container that is running it, to open a scope for each piece of work. */
  readonly app: Container;
}

/** Long-running work, such as a server or a poller. Any singleton with this method is one. */
export interface Runner {
  run(context: RunnerContext): unknown;
}

export interface RunOptions {
  runners?: readonly Service<Runner>[];
  /** Milliseconds that runners and open scopes get to finish, once told to stop. Default 10,000. */
  grace?: number;
  /** Stops everything, as SIGTERM and SIGINT do. */
  signal?: AbortSignal;
}

/**
 * A singleton that works until its signal fires.
 *
 * @example
 * const poller = runner("poller", { queue }, async ({ queue }, { signal, app }) => {
 *   while (!signal.aborted) await app.run((scope) => queue.handleNext(scope));
 * });
 */
export function runner<D extends Dependencies>(
  name: string,
  dependencies: D extends Unscoped<D> ? D : Unscoped<D>,
  run: (dependencies: Resolved<D>, context: RunnerContext) => unknown,
): Service<Runner, false> {
  return singleton<D, Runner>(name, dependencies, (values) => ({ run: (context) => run(values, context) }));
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
  { runners = [], grace = 10_000, signal: given }: RunOptions = {},
): Promise<TeardownReport> {
  const root = rootOf(app);
  if (!(grace >= 0)) fail("CONFIGURATION", "grace must be a number of milliseconds, 0 or more.");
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

  async function run(name: string, instance: Runner): Promise<void> {
    running.add(name);
    try {
      await instance.run({ signal, app });
    } catch (cause) {
      const wasTold = signal.aborted && (cause === signal.reason || (cause as Error)?.name === "AbortError");
      if (!wasTold) failures.push(new SelvedgeError("SERVICE_FAILED", `The runner "${name}" failed.`, { cause }));
      stop();
    }
    running.delete(name);
  }

  try {
    await app.start();
    const instances = await Promise.all(nodes.map(async (node) => (await resolve(node, root, root)) as Runner));
    if (nodes.length && !signal.aborted) {
      Promise.all(nodes.map((node, index) => run(node.name, instances[index] as Runner))).then(stop);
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
  const report = await app.stop();
  for (const failure of failures.slice(1)) root.report(failure as Error);
  if (failures.length) throw failures[0];
  return report;
}
