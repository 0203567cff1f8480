import { fail } from "../errors.ts";
import { type Definition, define, entriesOf, isService, type Registry } from "./definition.ts";
import type { Service } from "./service.types.ts";
import { standIn } from "./tokens.ts";

/** For each service, a copy that no binding applies to. */
const unbound = /* @__PURE__ */ new WeakMap<Service, Service>();

/** What `target` is bound to: by bindings, by the container's overrides, then by each scope's. The last one wins. */
function layersOf({ outer, installed = [], options }: Registry, target: Service): Service[][] {
  const layer = (isOverride: boolean) =>
    installed
      .filter((binding) => binding.target === target && !!options.overrides?.includes(binding) === isOverride)
      .map(({ service }) => service);
  return [...(outer ? layersOf(outer, target) : []), layer(false), layer(true)].filter(({ length }) => length);
}

function uses(users: readonly Service[], wanted: Service): boolean {
  const found = new Set<Definition | undefined>(users);
  for (const each of found) for (const [, dependency] of entriesOf(each?.dependencies)) found.add(dependency);
  return found.has(wanted);
}

/**
 * For a service that is bound in the place of `service`: what it replaces. So a binding or an override can wrap the
 * original, which keeps its own lifetime and hooks.
 *
 * @example
 * const logged = singleton("loggedMailer", { inner: original(mailer) }, ({ inner }) => new LoggedMailer(inner));
 * container({ modules: [mail], overrides: [bind(mailer, logged)] });
 */
export function original<T, Scoped extends boolean>(service: Service<T, Scoped>): Service<T, Scoped> {
  if (!isService(service)) fail("INVALID_CONTAINER", "original() needs a service.");
  const name = `original ${service.name}`;

  function link(registry: Registry): Definition {
    const layers = layersOf(registry, service);
    const wrapping = layers.findIndex((layer) => uses(layer, self));
    let below = wrapping < 0 ? [service] : layers[wrapping - 1];
    if (service.kind === "collection" && wrapping >= 0) {
      const members = (service as Definition).link?.({ ...registry, bound: new Map([[service, below ?? []]]) });
      return { ...(members as Definition), anonymous: true };
    }
    if (!below) {
      if (!unbound.has(service)) unbound.set(service, { ...service, anonymous: true, of: service } as Definition);
      below = [unbound.get(service) as Service];
    }
    return { ...(standIn(self, below) as Definition), anonymous: true };
  }

  const self: Service<T, Scoped> = define("alias", name, { of: service, link });
  return self;
}
