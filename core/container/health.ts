import { fail, SelvedgeError } from "../errors.ts";
import { stateOf } from "./container.ts";
import type { Container, Scope } from "./container.types.ts";
import { hurry } from "./hurry.ts";
import { methodOf } from "./instance.ts";
import { checkLimit, type Limit, onLimit } from "./limit.ts";
import { Phase } from "./phase.ts";
import type { Node } from "./plan.ts";
import { instanceOf, resolve } from "./resolve.ts";
import type { ScopeState } from "./scope.ts";
import type { Service } from "./service.types.ts";

/** At the `timeout` or the `signal`, every check that has not ended counts as failed. */
export interface HealthOptions extends Limit {
  /**
   * What to check. One that has no health hook is judged by its dependencies. Default for a container: every
   * singleton, and every other service that has a `health` option. For a scope: the scoped services that it has made.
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

const standsForOthers = ({ kind }: Node) => ["alias", "collection", "optional", "lazy"].includes(kind);

const failure = (name: string, began: number, error: unknown): HealthCheck => ({
  name,
  healthy: false,
  duration: performance.now() - began,
  error,
});

/** The steps of one health check, which its limit ends all at once. */
class Steps {
  error: unknown;
  readonly #phases: Phase[] = [];

  async run<T>(work: (phase: Phase) => Promise<T>, ms: number): Promise<T> {
    if (this.error) throw this.error;
    const phase = new Phase();
    this.#phases.push(phase);
    const limited = phase.limit(work(phase), ms, "health");
    if (this.error) phase.expire?.(this.error);
    return limited;
  }

  expire(error: unknown): void {
    this.error ??= error;
    for (const phase of this.#phases) phase.expire?.(error);
  }
}

/** Returns nothing for a service that exists and has no check. */
async function check(node: Node, scope: ScopeState, steps: Steps): Promise<HealthCheck | undefined> {
  const { name, options } = node;
  const began = performance.now();
  const probe = async (phase: Phase) => {
    const value = await resolve(node, scope, scope);
    const method = methodOf(value, "health");
    if (!options?.health && !method) return false;
    if ((await (options?.health ? options.health(value, phase) : method?.call(value, phase))) !== false) return true;
    throw new SelvedgeError("SERVICE_FAILED", `The health check of ${name} returned false.`);
  };
  try {
    if (!(await steps.run(probe, options?.timeouts?.health ?? scope.plan.timeouts.health))) return;
    return { name, healthy: true, duration: performance.now() - began, error: undefined };
  } catch (error) {
    return failure(name, began, error);
  }
}

/** With `deep`, a service that has no hook adds its dependencies to `chosen`. */
async function checkAll(
  scope: ScopeState,
  chosen: Set<Node>,
  { deep, concurrency, steps }: { deep: boolean; concurrency: number; steps: Steps },
): Promise<HealthReport> {
  const results = new Map<Node, HealthCheck | undefined>();
  while (results.size < chosen.size) {
    const queue = [...chosen].slice(results.size).values();
    const work = async () => {
      for (const node of queue) {
        const exempt = node.options?.health === false;
        const result = exempt || standsForOthers(node) ? undefined : await check(node, scope, steps);
        results.set(node, result);
        // A request's handle has no hook, and must not pass while the database behind it is down.
        if (result || exempt || !deep) continue;
        for (const [, dependency] of node.edges)
          if (dependency.kind !== "context" && dependency.kind !== "supplied") chosen.add(dependency);
      }
    };
    await Promise.all(Array.from({ length: Math.min(concurrency, chosen.size) }, work));
  }
  const checks = [...chosen].flatMap((node) => results.get(node) ?? []);
  return { healthy: checks.every((result) => result.healthy), checks };
}

/**
 * Creates the services to check, if need be, and runs their health hooks. Failures are in the report, not thrown.
 * A container is checked in a new scope. A scope is checked as it stands, with its own instances and values.
 *
 * @example
 * const { healthy, checks } = await checkHealth(app, { timeout: 2000 });
 */
export async function checkHealth(
  source: Container | Scope,
  options: HealthOptions & { env?: unknown } = {},
): Promise<HealthReport> {
  const { services, concurrency = 4, env } = options;
  if (!Number.isInteger(concurrency) || concurrency < 1) fail("CONFIGURATION", "concurrency must be 1 or more.");
  checkLimit(options);
  const given = stateOf(source);
  if (given.parent) given.assertOpen();
  const isDefault = (node: Node) =>
    given.parent
      ? node.kind === "scoped" && instanceOf(node, given)
      : node.kind === "singleton" || node.options?.health;
  const choose = ({ plan }: ScopeState) =>
    new Set(services?.map((service) => plan.find(service)) ?? [...plan.nodes.values()].filter(isDefault));
  // A mistake in the list is thrown before anything starts.
  const chosen = choose(given);

  const steps = new Steps();
  const how = { deep: !!(services || given.parent), concurrency, steps };
  let own: ScopeState | undefined;
  const cancel = onLimit(options, "The health check", 1, (error) => {
    steps.expire(error);
    if (own) hurry(own, 0, error);
  });
  const began = performance.now();
  try {
    if (given.parent) return await checkAll(given, chosen, how);
    try {
      await steps.run(() => (source as Container).start({ env }), Infinity);
      own = (await source.open({ env })) as ScopeState;
    } catch (error) {
      return { healthy: false, checks: [failure("start", began, error)] };
    }
    // A refresh may have come in between.
    const report = await checkAll(own, choose(own), how);
    // A creation that outlasted its check must not hold up the answer.
    if (!report.healthy) own.pending?.clear();
    await own.close();
    return report;
  } finally {
    cancel();
  }
}

export function reportUnhealthy(root: ScopeState, { checks }: HealthReport): void {
  for (const { name, healthy, error: cause } of checks) {
    if (!healthy) root.report(new SelvedgeError("SERVICE_FAILED", `${name} is unhealthy.`, { cause }));
  }
}
