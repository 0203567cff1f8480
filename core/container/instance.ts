import type { Values } from "./definition.ts";
import { isThenable, Phase } from "./phase.ts";
import type { Node } from "./plan.ts";
import { type Owned, release } from "./release.ts";
import type { ScopeState } from "./scope.ts";

interface Recipe extends Pick<Node, "name" | "options" | "edges" | "create" | "initTime" | "disposable"> {
  /** Where its instances go in the order of teardown. Default: the end, to be disposed first. */
  readonly keep?: (owned: Owned) => void;
}

type Method = (context?: Phase) => unknown;
type Methods = Partial<Record<PropertyKey, unknown>> | undefined;

/** An RPC stub or a proxy has a method by every name, and none of those is a hook. */
export function methodOf(value: unknown, key: string): Method | undefined {
  const method = (value as Methods)?.[key];
  if (typeof method === "function" && !(value as Methods)?.[`${key}?`]) return method as Method;
}

/** A value that is merely one of the dependencies, handed on, has its methods called by its own service. */
const isOwn = ({ edges }: Recipe, value: unknown, dependencies: Values) =>
  edges.every(([key]) => dependencies[key] !== value);

function initOf(recipe: Recipe, value: unknown, dependencies: Values): Method | false | undefined {
  const init = recipe.options?.init;
  if (init !== undefined) return init && ((context) => init(value, context as Phase));
  const method = methodOf(value, "onInit");
  return method && isOwn(recipe, value, dependencies) && method.bind(value);
}

function disposalOf(recipe: Recipe, value: unknown, dependencies: Values, holder?: Node): Owned | false {
  const { name, options } = recipe;
  const hook = options?.dispose;
  const methods = hook === undefined ? (value as Methods) : undefined;
  const method = methods?.[Symbol.asyncDispose] ?? methods?.[Symbol.dispose];
  // The standard calls those two methods with no argument.
  const dispose: Owned["dispose"] | false = hook
    ? (context) => hook(value, context)
    : typeof method === "function" && isOwn(recipe, value, dependencies) && (() => method.call(value));
  return dispose && { name, dispose, timeout: options?.timeouts?.dispose, holder };
}

function register(recipe: Recipe, owner: ScopeState, owned: Owned | false, began: number | false): void {
  if (owned) {
    if (owner.disposed) release(owner, owned, owner);
    else if (recipe.keep) recipe.keep(owned);
    else owner.owned.push(owned);
  }
  if (began === false) return;
  const duration = performance.now() - began;
  recipe.initTime ??= duration;
  recipe.disposable = !!owned;
  owner.emit("init", recipe.name, duration);
}

/** Runs a factory and its `init`, and hands the instance to `owner`. Returns a promise only if it has to wait. */
export function build(recipe: Recipe, values: Values, owner: ScopeState, holder?: Node): unknown {
  // Reading the clock costs as much as the rest, so it is read only when someone will look.
  const began = (owner.plan.options.onEvent || recipe.initTime === undefined) && performance.now();
  const phase = new Phase();
  let made: unknown;
  try {
    made = recipe.create?.(values, phase);
    if (!isThenable(made) && !initOf(recipe, made, values)) {
      register(recipe, owner, disposalOf(recipe, made, values, holder), began);
      return made;
    }
  } catch (error) {
    made = Promise.reject(error);
  }
  return finish(recipe, values, owner, made, phase, began, holder);
}

async function finish(
  recipe: Recipe,
  values: Values,
  owner: ScopeState,
  made: unknown,
  phase: Phase,
  began: number | false,
  holder?: Node,
): Promise<unknown> {
  let owned = false as Owned | false;
  const ready = Promise.resolve(made).then((value) => {
    made = value;
    owned = disposalOf(recipe, value, values, holder);
    // An instance that arrives after its timeout has no user, but still holds whatever it opened.
    if (phase.failed) return owned && release(owner, owned, phase);
    const init = initOf(recipe, value, values);
    if (init) return init(phase);
  });
  try {
    await phase.limit(ready, recipe.options?.timeouts?.init ?? owner.plan.timeouts.init, "init");
  } catch (error) {
    phase.failed = true;
    phase.error = error;
    owner.emit("init", recipe.name, performance.now() - (began as number), phase);
    if (owned) await release(owner, owned, phase);
    throw error;
  }
  register(recipe, owner, owned, began);
  return made;
}
