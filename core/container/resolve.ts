import { fail } from "../errors.ts";
import type { Values } from "./definition.ts";
import { creationError, isFinal, ServiceError } from "./failure.ts";
import { build } from "./instance.ts";
import { Phase } from "./phase.ts";
import type { Edge, Node } from "./plan.ts";
import type { ScopeState } from "./scope.ts";

/** Fills a slot until its factory returns, so that a factory which enters the container does not run again. */
export class Attempt {
  declare error: unknown;
}

// The paths that wait are functions of their own, so that the ones that do not allocate no closure.
const fill = (values: Values, key: PropertyKey, pending: Promise<unknown>) =>
  pending.then((value) => (values[key] = value));

/** Fills `values`, starting every branch at once. Returns a promise only if one of them has to wait. */
export function resolveInto(
  values: Values,
  edges: readonly Edge[],
  scope: ScopeState,
  origin: ScopeState,
  consumer?: string,
  holder?: Node,
): Promise<unknown> | undefined {
  let waits: Promise<unknown>[] | undefined;
  for (const edge of edges) {
    const key = edge[0];
    const value = resolve(edge[1], scope, origin, consumer, holder);
    values[key] = value;
    if (value instanceof Promise) {
      waits ??= [];
      // Tracked, so that its failure is handled even if a later branch throws before anyone waits.
      waits.push(origin.track(fill(values, key, value)));
    }
  }
  return waits && Promise.all(waits);
}

/**
 * Returns the value, or a promise of it. `origin` is the scope that asked: it does not close before what it started
 * has settled, which on Workers keeps a singleton's creation alive after that scope's client has left. `consumer`
 * names the service that receives the value, and `holder` is the nearest one that a scope keeps.
 */
export function resolve(node: Node, scope: ScopeState, origin: ScopeState, consumer?: string, holder?: Node): unknown {
  const { slot } = node;
  const isSingleton = node.kind === "singleton";
  const owner = isSingleton ? scope.root : node.options?.scope ? enclosing(node, scope) : scope;
  const { slots } = owner.held;
  let attempt: Attempt | undefined;
  if (slot >= 0) {
    const held = slots[slot];
    if (held instanceof Attempt) return origin.track(afterAttempt(held, node, owner, origin));
    if (isSingleton && held instanceof Promise) return origin.track(join(node, held, owner, origin));
    if (held !== undefined || slot in slots) return held;
    slots[slot] = attempt = new Attempt();
    holder = node;
  }

  let result: unknown;
  try {
    const values: Values = {};
    const waiting =
      node.kind !== "lazy" && resolveInto(values, node.edges, owner, origin, node.read ? consumer : node.name, holder);
    result = waiting
      ? waiting.then(make.bind(undefined, node, values, owner, consumer, holder))
      : make(node, values, owner, consumer, holder);
  } catch (cause) {
    const error = creationError(node.name, cause);
    if (attempt) attempt.error = error;
    delete slots[slot];
    throw error;
  }
  if (result instanceof Promise) result = origin.track(settle(node, slots, result));
  if (attempt) slots[slot] = result;
  return result;
}

/** The factory that is asking has returned by the next microtask. */
const afterAttempt = (attempt: Attempt, node: Node, owner: ScopeState, origin: ScopeState) =>
  Promise.resolve().then(() => (attempt.error ? Promise.reject(attempt.error) : resolve(node, owner, origin)));

/** Swaps the promise in the slot for its value, or clears the slot so that the next use tries again. */
function settle({ name, slot }: Node, slots: unknown[], pending: Promise<unknown>): Promise<unknown> {
  const settled = pending.then(
    (value) => {
      if (slots[slot] === settled) slots[slot] = value;
      return value;
    },
    (error) => {
      if (slots[slot] === settled) delete slots[slot];
      throw creationError(name, error);
    },
  );
  return settled;
}

const make = (node: Node, values: Values, owner: ScopeState, consumer?: string, holder?: Node): unknown =>
  node.read ? node.read(values, owner, consumer, holder) : build(node, values, owner, holder);

function enclosing(node: Node, scope: ScopeState): ScopeState {
  const name = node.options?.scope;
  if (!scope.parent) fail("INVALID_CONTAINER", `"${node.name}" needs a scope named "${name}". Open one first.`);
  return scope.name === name ? scope : enclosing(node, scope.parent);
}

/** Waits for a singleton that another invocation is creating, and takes over if that invocation was killed. */
function join(node: Node, pending: Promise<unknown>, root: ScopeState, origin: ScopeState): Promise<unknown> {
  return new Phase().limit(pending, node.budget + 100, "init").catch((error) => {
    // A living creator reports every failure, its own timeout included, as a ServiceError.
    if (error instanceof ServiceError || isFinal(error)) throw error;
    const { slots } = root.held;
    if (slots[node.slot] === pending) delete slots[node.slot];
    return resolve(node, root, origin);
  });
}

/** The instance that `scope` would get, if it exists: in an array because it may itself be undefined. */
export function instanceOf(node: Node, scope: ScopeState | undefined): [unknown] | undefined {
  if (!scope || node.slot < 0) return;
  const named = node.options?.scope;
  const livesHere = node.kind === "singleton" ? !scope.parent : scope.parent && (!named || named === scope.name);
  if (!livesHere) return instanceOf(node, scope.parent);
  const { slots } = scope.held;
  const held = slots[node.slot];
  return node.slot in slots && !(held instanceof Promise || held instanceof Attempt) ? [held] : undefined;
}
