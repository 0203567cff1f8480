import { define } from "./definition.ts";
import { creationError } from "./failure.ts";
import { build } from "./instance.ts";
import type { Owned } from "./release.ts";
import type { Dependencies, Resolved, ScopedIfAny, Service, ServiceOptions } from "./service.types.ts";

/**
 * A function that makes an instance from dependencies and arguments. Instances live as long as the function's user.
 *
 * @example
 * const openReport = factory("openReport", { db }, ({ db }, year: number) => new Report(db, year));
 * const report = await (await scope.get(openReport))(2026);
 */
export function factory<D extends Dependencies, A extends unknown[], T>(
  name: string,
  dependencies: D,
  create: (dependencies: Resolved<D>, ...args: A) => T,
  options?: Omit<ServiceOptions<Awaited<T>>, "health">,
): Service<(...args: A) => Promise<Awaited<T>>, ScopedIfAny<D>> {
  const hooks = options as ServiceOptions<unknown> | undefined;
  return define("factory", name, {
    dependencies: { ...dependencies },
    options: hooks,
    read(values, scope, _, holder) {
      const { edges } = this;
      // Instances take the function's place in the order of teardown, so they outlast whoever called it.
      const place: Owned = { name, holder };
      scope.owned.push(place);
      const keep = (instance: Owned) => scope.owned.splice(scope.owned.lastIndexOf(place), 0, instance);
      return async (...args: A) => {
        scope.assertOpen();
        const recipe = { name, edges, options: hooks, keep, create: () => create(values as Resolved<D>, ...args) };
        try {
          return await scope.track(Promise.resolve(build(recipe, values, scope, holder)));
        } catch (error) {
          throw creationError(name, error);
        }
      };
    },
  });
}
