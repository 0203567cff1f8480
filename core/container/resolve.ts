import { fail, SelvedgeError } from "../errors.ts";
import type { Values } from "./definition.ts";
import { isThenable, Phase } from "./phase.ts";
import type { Edge, Node } from "./plan.ts";
import type { ScopeState } from "./scope.ts";
import type { DisposeContext } from "./service.types.ts";

/** An instance that its scope must dispose. */
export interface Owned {
  readonly name: string;
  readonly dispose?: (context: DisposeContext) => unknown;
  readonly timeout?: number | undefined;
}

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
      waits.push(origin.track(value.then((ready) => (values[key] = ready))));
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
    result = waiting ? waiting.then(() => make(node, values, owner, consumer)) : make(node, values, owner, consumer);
  } catch (error) {
    throw new ServiceError(node.name, error);
  }
  if (result instanceof Promise) {
    result = origin.track(
      result.then(
        (value) => {
          if (slots[slot] === result) slots[slot] = value;
          return value;
        },
        (error) => {
          if (slots[slot] === result) delete slots[slot];
          throw new ServiceError(node.name, error);
        },
      ),
    );
  }
  if (slot >= 0) slots[slot] = result;
  return result;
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

type Recipe = Pick<Node, "name" | "options" | "create"> & Partial<Pick<Node, "initTime">>;
type Methods = Partial<Record<PropertyKey, (context?: unknown) => unknown>> | undefined;

/** A value that is merely one of the dependencies, handed on, has its hooks run by its own service. */
export const methodOf = (value: unknown, key: PropertyKey, dependencies: Values) => {
  const method = (value as Methods)?.[key];
  return typeof method === "function" && !Object.values(dependencies).includes(value) && method;
};

/** Runs a factory and its `init`, and hands the instance to `owner` for disposal. */
export function build(recipe: Recipe, values: Values, owner: ScopeState, keep?: (owned: Owned) => void): unknown {
  const { name, options } = recipe;
  const { plan } = owner;
  // Reading the clock costs as much as the rest, so it is read only when someone will look.
  const began = (plan.options.onEvent || recipe.initTime === undefined) && performance.now();
  const phase = new Phase();
  let owned: Owned | undefined;

  const adopt = (value: unknown) => {
    const { dispose, init, timeouts } = options ?? {};
    const close = dispose ?? (methodOf(value, Symbol.asyncDispose, values) || methodOf(value, Symbol.dispose, values));
    if (close) {
      owned = {
        name,
        dispose: (context) => (dispose ? dispose(value, context) : (close as () => unknown).call(value)),
        timeout: timeouts?.dispose,
      };
    }
    if (phase.failed) return;
    const open = init ?? methodOf(value, "onInit", values);
    return (
      open && (async () => (init ? init(value, phase) : (open as (context: Phase) => unknown).call(value, phase)))()
    );
  };
  const succeed = (value: unknown) => {
    if (owned) keep ? keep(owned) : owner.owned.push(owned);
    if (began !== false) {
      const duration = performance.now() - began;
      recipe.initTime ??= duration;
      owner.emit("init", name, duration);
    }
    return value;
  };

  let made: unknown;
  let work: unknown;
  try {
    made = recipe.create?.(values, phase);
    work = isThenable(made) ? made : adopt(made);
    if (!work) return succeed(made);
  } catch (error) {
    work = Promise.reject(error);
  }
  const release = () => owned && owner.release(owned, phase);
  const ready = Promise.resolve(work).then((value) => {
    if (work !== made) return;
    made = value;
    const initializing = adopt(value);
    // An instance that arrives after its timeout has no user, but still holds whatever it opened.
    return phase.failed ? release() : initializing;
  });
  return phase.limit(ready, options?.timeouts?.init ?? plan.timeouts.init, "init").then(
    () => succeed(made),
    async (error) => {
      phase.failed = true;
      phase.error = error;
      owner.emit("init", name, performance.now() - (began as number), phase);
      await release();
      throw error;
    },
  );
}
