import { fail } from "../errors.ts";
import { stateOf } from "./container.ts";
import type { Container, Scope } from "./container.types.ts";
import type { Definition } from "./definition.ts";
import { Generation } from "./generation.ts";
import type { Edge, Node, Plan } from "./plan.ts";
import { type Outcome, release } from "./release.ts";
import { resolve } from "./resolve.ts";
import type { ScopeState } from "./scope.ts";
import type { Service } from "./service.types.ts";

/** A refresh under way. Whoever asks for one helps to finish it, since on Workers the first to ask can be killed. */
interface Change {
  readonly from: Generation;
  readonly to: Generation;
  readonly targets: readonly Node[];
  /** The singletons to make before anyone sees them. */
  readonly wanted: readonly Node[];
}

const underWay = /* @__PURE__ */ new WeakMap<ScopeState, Change>();

/** The singleton behind any bindings, and those that it wraps. */
function singletonsFor(base: Plan, service: Service): Node[] {
  const behind = (node: Node): Node => (node.kind === "alias" ? behind((node.edges[0] as Edge)[1]) : node);
  const named = base.find(service);
  const wrapped = [...base.nodes].flatMap(([each, node]) => ((each as Definition).of === service ? [node] : []));
  const found = [named, ...wrapped].map(behind).filter(({ kind }) => kind === "singleton");
  if (!found.length) fail("INVALID_CONTAINER", `"${service.name}" is not a singleton. Refresh the one that it uses.`);
  return found;
}

function begin(root: ScopeState, targets: readonly Node[]): Change {
  const from = Generation.of(root.plan);
  const to = from.next(targets);
  const affected = from.differences(to).filter(({ kind }) => kind === "singleton");
  const runner = affected.find((node) => from.nodeFor(node).running);
  if (runner) {
    const remedy = "Let it get the service in a scope for each piece of work.";
    fail("INVALID_CONTAINER", `The runner "${runner.name}" would be left with a disposed instance. ${remedy}`);
  }
  const existing = affected.filter((node) => targets.includes(node) || from.nodeFor(node).slot in root.held.slots);
  const change = { from, to, targets, wanted: existing.map((node) => to.nodeFor(node)) };
  underWay.set(root, change);
  return change;
}

/** Disposes the singletons that only `generation` has, dependents first. */
function retire(root: ScopeState, generation: Generation, survivor: Generation, outcome: Outcome): Promise<void> {
  const slots = generation.retire(survivor);
  const stale = root.owned.filter(({ holder }) => holder && slots.has(holder.slot));
  for (const owned of stale) root.owned.splice(root.owned.indexOf(owned), 1);
  const disposeAll = async () => {
    for (const owned of stale.reverse()) await release(root, owned, outcome);
    for (const slot of slots) delete root.held.slots[slot];
    if (!root.waits.some(({ phase }) => phase.expire)) root.waits.length = 0;
  };
  return root.track(disposeAll());
}

/** New scopes get the new plan. The last of the open ones disposes the old instances, after its own. */
function commit(root: ScopeState, { from, to }: Change): Promise<void> | undefined {
  root.plan = to.plan;
  let open = root.children.length;
  const finish = () => retire(root, from, to, { failed: false, error: undefined });
  const dispose = () => (--open ? undefined : finish());
  for (const scope of root.children) scope.owned.unshift({ name: "refresh", dispose, timeout: Infinity });
  return open ? undefined : finish();
}

async function carryOut(root: ScopeState, change: Change, origin: ScopeState): Promise<void> {
  try {
    for (const node of change.wanted) {
      if (underWay.get(root) !== change) return;
      root.assertOpen();
      await resolve(node, root, origin);
    }
  } catch (error) {
    if (underWay.get(root) === change) {
      underWay.delete(root);
      await retire(root, change.to, change.from, { failed: true, error });
    }
    throw error;
  }
  if (underWay.get(root) !== change) return;
  underWay.delete(root);
  await commit(root, change);
}

/**
 * Makes a singleton anew, with the singletons that depend on it, for the scopes that open from then on. Open scopes
 * keep the old instances, which are disposed after the last of them. If a factory fails, nothing changes.
 *
 * Given a scope, it does nothing if the singleton has been replaced since that scope opened, so that many requests
 * that meet the same expired credentials cause one refresh.
 *
 * @example
 * if (error instanceof SelvedgeError && error.code === "AUTHENTICATION") await refresh(scope, credentials);
 */
export async function refresh(source: Container | Scope, service: Service): Promise<void> {
  const origin = stateOf(source);
  const { root } = origin;
  origin.assertOpen();
  const seen = Generation.of(origin.plan);
  const targets = singletonsFor(seen.base, service);
  if (origin === root) await (source as Container).start();
  while (targets.some((node) => Generation.of(root.plan).versionOf(node) === seen.versionOf(node))) {
    const change = underWay.get(root) ?? begin(root, targets);
    await carryOut(root, change, origin).catch((error) => {
      // Another singleton's failure is for whoever asked for that one.
      if (targets.some((node) => change.targets.includes(node))) throw error;
    });
  }
}
