import { fail, SelvedgeError } from "../errors.ts";
import { rootOf } from "./container.ts";
import type { Container } from "./container.types.ts";
import { methodOf } from "./instance.ts";
import { Phase } from "./phase.ts";
import type { Node } from "./plan.ts";
import { resolve } from "./resolve.ts";
import { ScopeState } from "./scope.ts";
import type { Service } from "./service.types.ts";

export interface HealthOptions {
  /**
   * What to check. One that has no health hook is judged by its dependencies. Default: every singleton, and every
   * other service that has a `health` option.
   */
  services?: readonly Service[];
  /** How many checks run at once. Default 4. */
  concurrency?: number;
}

export interface HealthCheck {
  readonly name: string;
  readonly healthy: boolean;
  readonly duration: number;
  readonly error: unknown;
}

export interface HealthReport {
  readonly healthy: boolean;
  readonly checks: readonly HealthCheck[];
}

const standsForOthers = ({ kind }: Node) => kind === "alias" || kind === "collection" || kind === "optional";

/** Returns nothing for a service that exists and has no check. */
async function check(node: Node, scope: ScopeState): Promise<HealthCheck | undefined> {
  const { name, options } = node;
  const began = performance.now();
  const phase = new Phase();
  const probe = async () => {
    const value = await resolve(node, scope, scope);
    const method = methodOf(value, "health");
    if (!options?.health && !method) return false;
    if ((await (options?.health ? options.health(value, phase) : method?.call(value, phase))) !== false) return true;
    throw new SelvedgeError("SERVICE_FAILED", `The health check of ${name} returned false.`);
  };
  try {
    if (!(await phase.limit(probe(), options?.timeouts?.health ?? scope.plan.timeouts.health, "health"))) return;
    return { name, healthy: true, duration: performance.now() - began, error: undefined };
  } catch (error) {
    return { name, healthy: false, duration: performance.now() - began, error };
  }
}

/**
 * Creates the services to check, if need be, and runs their health hooks. Failures are in the report, not thrown.
 *
 * @example
 * const { healthy, checks } = await checkHealth(app);
 */
export async function checkHealth(
  app: Container,
  { services, concurrency = 4, env }: HealthOptions & { env?: unknown } = {},
): Promise<HealthReport> {
  if (!Number.isInteger(concurrency) || concurrency < 1) fail("CONFIGURATION", "concurrency must be 1 or more.");
  const { plan } = rootOf(app);
  const chosen = new Set(
    services?.map((service) => plan.find(service)) ??
      [...plan.nodes.values()].filter((node) => node.kind === "singleton" || node.options?.health),
  );

  const began = performance.now();
  let scope: ScopeState;
  try {
    scope = (await app.open({ env })) as ScopeState;
  } catch (error) {
    return { healthy: false, checks: [{ name: "start", healthy: false, duration: performance.now() - began, error }] };
  }
  const results = new Map<Node, HealthCheck | undefined>();
  while (results.size < chosen.size) {
    const queue = [...chosen].slice(results.size).values();
    const work = async () => {
      for (const node of queue) {
        const exempt = node.options?.health === false;
        const result = exempt || standsForOthers(node) ? undefined : await check(node, scope);
        results.set(node, result);
        // A request's handle has no hook, and must not pass while the database behind it is down.
        if (result || exempt || !services) continue;
        for (const [, dependency] of node.edges)
          if (dependency.kind !== "context" && dependency.kind !== "supplied") chosen.add(dependency);
      }
    };
    await Promise.all(Array.from({ length: Math.min(concurrency, chosen.size) }, work));
  }
  const checks = [...chosen].flatMap((node) => results.get(node) ?? []);
  const healthy = checks.every((result) => result.healthy);
  // A creation that outlasted its check must not hold up the answer.
  if (!healthy) scope.pending?.clear();
  await scope.close();
  return { healthy, checks };
}

/**
 * A fetch handler for paths that end in `/live` and `/ready`. It answers 200 or 503 and names no service or error;
 * those go to the container's `onError`.
 *
 * @example
 * const health = healthHandler(app);
 * api.get("/health/*", (c) => health(c.req.raw));
 */
export function healthHandler(
  app: Container,
  options?: HealthOptions,
): (request: Request, env?: unknown) => Promise<Response> {
  const root = rootOf(app);
  const answer = (status: number, text: string) =>
    Response.json({ status: text }, { status, headers: { "cache-control": "no-store" } });
  return async (request, env) => {
    const probe = /\/(live|ready)\/?$/.exec(new URL(request.url).pathname)?.[1];
    if (!probe) return answer(404, "not found");
    if (probe === "live") return answer(200, "ok");
    // As a handler of worker() or apiGateway(), its second argument is the scope.
    const { healthy, checks } = await checkHealth(app, {
      ...options,
      env: env instanceof ScopeState ? env.held.env : env,
    });
    for (const { name, healthy, error: cause } of checks) {
      if (!healthy) root.report(new SelvedgeError("SERVICE_FAILED", `${name} is unhealthy.`, { cause }));
    }
    return healthy ? answer(200, "ok") : answer(503, "unavailable");
  };
}
