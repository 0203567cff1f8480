import { fail } from "../errors.ts";
import type { Container, ContainerOptions, Scope } from "./container.types.ts";
import { type Edge, type Node, plan } from "./plan.ts";
import { resolve, resolveInto } from "./resolve.ts";
import { ScopeState } from "./scope.ts";

const roots = /* @__PURE__ */ new WeakMap<Container, ScopeState>();

export const rootOf = (app: Container): ScopeState =>
  roots.get(app) ?? fail("CONFIGURATION", "The first argument must be what container() returned.");

export const stateOf = (source: Container | Scope): ScopeState =>
  source instanceof ScopeState ? source : rootOf(source as Container);

/**
 * Checks the graph of services and returns their container. It runs no factory and does no I/O.
 *
 * @example
 * const app = container({ services: [audit] });
 * await app.run(async (scope) => (await scope.get(audit)).record("x"));
 */
export function container(options: ContainerOptions = {}): Container {
  const root = new ScopeState(plan(options));
  const eager: Edge[] = [];
  let budget = 0;
  for (const node of root.plan.nodes.values()) {
    if (!node.options?.eager) continue;
    eager.push([node.name, node]);
    budget += node.budget;
  }

  // Starting is itself a singleton, in the slot kept for it: it happens once, is shared, and is retried on failure.
  const startup = {
    name: "start",
    kind: "singleton",
    slot: 0,
    budget,
    edges: [] as Edge[],
    async read() {
      try {
        await resolveInto({}, eager, root, root);
      } catch (error) {
        const unwind = (): unknown => root.disposeNext({ failed: true, error })?.then(unwind);
        await unwind();
        throw error;
      }
    },
  } as unknown as Node;

  // Tracks the start apart from the root, which must be able to wait for its own work while it unwinds.
  const starter = new ScopeState(root.plan);
  const start = (given?: { env?: unknown }) => {
    root.held.env ??= given?.env;
    if (eager.length && !root.closed) return resolve(startup, root, starter) as Promise<void> | undefined;
  };

  const app: Container = {
    async start(given) {
      root.assertOpen();
      await start(given);
    },
    run: (handler, given) => start(given)?.then(() => root.run(handler, given)) ?? root.run(handler, given),
    open: (given) => start(given)?.then(() => root.open(given)) ?? root.open(given),
    stop: () => root.close(),
    [Symbol.asyncDispose]: () => root[Symbol.asyncDispose](),
  };
  roots.set(app, root);
  return app;
}

/**
 * A container with the same wiring and no instances. Lists in `changes` are added; other options are replaced.
 *
 * @example
 * const testApp = clone(app, { overrides: [bind(mailer, constant("fakeMailer", fake))] });
 */
export function clone(app: Container, changes: ContainerOptions = {}): Container {
  const { options } = rootOf(app).plan;
  const replaced = new Set(changes.overrides?.map((binding) => binding.target));
  const both = <T>(first: readonly T[] = [], second: readonly T[] = []) => [...first, ...second];
  return container({
    ...options,
    ...changes,
    services: both(options.services, changes.services),
    bindings: both(options.bindings, changes.bindings),
    modules: both(options.modules, changes.modules),
    overrides: both(
      options.overrides?.filter((binding) => !replaced.has(binding.target)),
      changes.overrides,
    ),
    timeouts: { ...options.timeouts, ...changes.timeouts },
  });
}
