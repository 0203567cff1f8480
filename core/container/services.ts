import { type Definition, define } from "./definition.ts";
import { isThenable } from "./phase.ts";
import type {
  Dependencies,
  HookContext,
  Resolved,
  ScopedIfAny,
  ScopedOptions,
  Service,
  ServiceKind,
  ServiceOptions,
  SingletonOptions,
  Unscoped,
} from "./service.types.ts";

type Create<D, T> = (dependencies: Resolved<D>, context: HookContext) => T;

const owned = <S extends Service>(kind: ServiceKind, name: string, needs: object, create: unknown, options?: object) =>
  define<S>(kind, name, {
    dependencies: { ...needs },
    create,
    options,
    scoped: kind === "scoped",
    problem: typeof create !== "function" && "its third argument must be a function.",
  } as Definition);

/**
 * A service with one instance for the container: for the isolate on Workers, for the process on Lambda.
 *
 * @example
 * const primary = singleton("primary", { env }, ({ env }) => database(d1(env.DB)));
 */
export function singleton<D extends Dependencies, T>(
  name: string,
  dependencies: D extends Unscoped<D> ? D : Unscoped<D>,
  create: Create<D, T>,
  options?: SingletonOptions<Awaited<T>>,
): Service<Awaited<T>, false> {
  return owned("singleton", name, dependencies, create, options);
}

/**
 * A service with one instance for each scope, disposed when that scope closes.
 *
 * @example
 * const audit = scoped("audit", { db }, ({ db }) => new Audit(db), { dispose: (audit) => audit.flush() });
 */
export function scoped<D extends Dependencies, T>(
  name: string,
  dependencies: D,
  create: Create<D, T>,
  options?: ScopedOptions<Awaited<T>>,
): Service<Awaited<T>, true> {
  return owned("scoped", name, dependencies, create, options);
}

/**
 * A service with a new instance for each use, which lives as long as its user.
 *
 * @example
 * const stopwatch = transient("stopwatch", {}, () => new Stopwatch());
 */
export function transient<D extends Dependencies, T>(
  name: string,
  dependencies: D,
  create: Create<D, T>,
  options?: ServiceOptions<Awaited<T>>,
): Service<Awaited<T>, ScopedIfAny<D>> {
  return owned("transient", name, dependencies, create, options);
}

/**
 * A ready value. The container does not own it, so it calls none of its hooks.
 *
 * @example
 * const pageSize = constant("pageSize", 20);
 */
export function constant<T>(name: string, value: T): Service<Awaited<T>, false> {
  return define("constant", name, { read: () => (isThenable(value) ? Promise.resolve(value) : value) });
}
