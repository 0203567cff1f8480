import { fail, SelvedgeError } from "../errors.ts";
import type { Values } from "./definition.ts";
import { build } from "./instance.ts";
import { Phase } from "./phase.ts";
import type { Edge, Node } from "./plan.ts";
import type { ScopeState } from "./scope.ts";

/** Only our own messages are known to hold no secret. */
export const describeCause = (cause: unknown): string =>
  cause instanceof SelvedgeError ? cause.message : "See this error's cause.";

/**
 * A service could not be created. `chain` leads from the service asked for to the one that failed, and `cause` is
 * what that one threw.
 *
 * @example
 * if (error instanceof ServiceError) console.error(error.chain.at(-1), error.cause);
 */
export class ServiceError extends SelvedgeError {
  declare readonly chain: readonly string[];

  constructor(name: string, error: unknown) {
    const inner = error instanceof ServiceError ? error : { chain: [], cause: error };
    const chain = [name, ...inner.chain];
    super("SERVICE_FAILED", `Could not create ${chain.join(" → ")}. ${describeCause(inner.cause)}`, {
      cause: inner.cause,
    });
    this.chain = chain;
  }
}

// The paths that wait are functions of their own, so that the ones that do not allocate no closure.
const fill = (values: Values, key: string, pending: Promise<unknown>) => pending.then((value) => (values[key] = value));

/** Fills `values`, starting every branch at once. Returns a promise only if one of them has to wait. */
export function resolveInto(
  values: Values,
  edges: readonly Edge[],
  scope: ScopeState,
  origin: ScopeState,
  consumer?: string,
): Promise<unknown> | undefined {
  let waits: Promise<unknown>[] | undefined;
  for (const edge of edges) {
    const key = edge[0];
    const value = resolve(edge[1], scope, origin, consumer);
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
 * has settled, which on Workers keeps a singleton's creation alive after that scope's client has left.
 */
export function resolve(node: Node, scope: ScopeState, origin: ScopeState, consumer?: string): unknown {
  const { slot } = node;
  const isSingleton = node.kind === "singleton";
  const owner = isSingleton ? scope.root : node.options?.scope ? enclosing(node, scope) : scope;
  const { slots } = owner;
  if (slot >= 0) {
    const held = slots[slot];
    if (isSingleton && held instanceof Promise) return origin.track(join(node, held, owner, origin));
    if (held !== undefined || slot in slots) return held;
  }

  let result: unknown;
  try {
    const values: Values = {};
    const waiting = resolveInto(values, node.edges, owner, origin, node.read ? consumer : node.name);
    result = waiting
      ? waiting.then(make.bind(undefined, node, values, owner, consumer))
      : make(node, values, owner, consumer);
  } catch (error) {
    throw new ServiceError(node.name, error);
  }
  if (result instanceof Promise) result = origin.track(settle(node, slots, result));
  if (slot >= 0) slots[slot] = result;
  return result;
}

/** Swaps the promise in the slot for its value, or clears the slot so that the next use tries again. */
function settle({ name, slot }: Node, slots: unknown[], pending: Promise<unknown>): Promise<unknown> {
  const settled = pending.then(
    (value) => {
      if (slots[slot] === settled) slots[slot] = value;
      return value;
    },
    (error) => {
      if (slots[slot] === settled) delete slots[slot];
      throw new ServiceError(name, error);
    },
  );
  return settled;
}

const make = (node: Node, values: Values, owner: ScopeState, consumer?: string): unknown =>
  node.read ? node.read(values, owner, consumer) : build(node, values, owner);

function enclosing(node: Node, scope: ScopeState): ScopeState {
  const name = node.options?.scope;
  if (!scope.parent) fail("INVALID_CONTAINER", `"${node.name}" needs a scope named "${name}". Open one first.`);
  return scope.name === name ? scope : enclosing(node, scope.parent);
}

/** Waits for a singleton that another invocation is creating, and takes over if that invocation was killed. */
function join(node: Node, pending: Promise<unknown>, root: ScopeState, origin: ScopeState): Promise<unknown> {
  return new Phase().limit(pending, node.budget + 100, "init").catch((error) => {
    // A living creator reports every failure, its own timeout included, as a ServiceError.
    if (error instanceof ServiceError) throw error;
    if (root.slots[node.slot] === pending) delete root.slots[node.slot];
    return resolve(node, root, origin);
  });
}
