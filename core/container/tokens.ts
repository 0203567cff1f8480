import { fail } from "../errors.ts";
import { type Definition, define, forward } from "./definition.ts";
import type { ScopeState } from "./scope.ts";
import type { Binding, Collection, Dependencies, Provided, Service, Supplied } from "./service.types.ts";

/**
 * An interface, which `bind` fills with an implementation.
 *
 * @example
 * const mailer = token<Mailer>("mailer");
 */
export function token<T>(name: string): Service<T> {
  return define("token", name);
}

/**
 * A token that resolves to every service bound to it, in the order of binding.
 *
 * @example
 * const plugins = collection<Plugin>("plugins");
 * container({ bindings: [bind(plugins, search), bind(plugins, billing)] });
 */
export function collection<T>(name: string): Collection<T> {
  const self: Collection<T> = define("collection", name, {
    link: (bindings) => Object.fromEntries(bindings.get(self)?.entries() ?? []),
    read: (members) => Object.values(members),
  });
  return self;
}

/**
 * Fills a token, adds to a collection, or replaces any other service.
 *
 * @example
 * container({ services: [signUp], bindings: [bind(mailer, smtpMailer)] });
 */
export function bind<T>(target: Collection<T>, service: Service<NoInfer<T>>): Binding;
export function bind<T, S extends Service<T>>(
  target: Service<T> & S,
  service: S extends Collection<unknown> ? never : Service<NoInfer<T>>,
): Binding;
export function bind(target: Service, service: Service): Binding {
  return Object.freeze({ target, service });
}

/**
 * A second name for the same instance, which can be overridden on its own.
 *
 * @example
 * const reportsDb = alias("reportsDb", primary);
 */
export function alias<T, Scoped extends boolean>(name: string, service: Service<T, Scoped>): Service<T, Scoped> {
  return define("alias", name, forward(service));
}

/**
 * Resolves to `undefined` where a token is unbound or a value was not supplied. A failing factory still fails.
 *
 * @example
 * const search = singleton("search", { cache: optional(cache) }, ({ cache }) => new Search(cache));
 */
export function optional<T, Scoped extends boolean>(service: Service<T, Scoped>): Service<T | undefined, Scoped> {
  const { kind, name } = (service as Definition) ?? fail("INVALID_CONTAINER", "optional() needs a service.");
  const isSupplied = kind === "supplied";
  const ifSupplied = define("supplied", name, {
    anonymous: true,
    scoped: true,
    read: (_, scope) => findProvided(service, scope)?.[1],
  });
  return define("optional", `${name}?`, {
    anonymous: true,
    link(bindings): Dependencies {
      if (bindings.has(service) || (kind !== "token" && !isSupplied)) return { service };
      return isSupplied ? { service: ifSupplied } : {};
    },
    read: (values) => values.service,
  });
}

function findProvided(service: Service, scope: ScopeState | undefined): Provided | undefined {
  return scope && (scope.values?.findLast(([key]) => key === service) ?? findProvided(service, scope.parent));
}

/**
 * A value that each scope is given when it opens. Nested scopes inherit it.
 *
 * @example
 * const tenant = supplied<string>("tenant");
 * await app.run(handler, { values: [provide(tenant, "acme")] });
 */
export function supplied<T>(name: string): Supplied<T> {
  const self: Supplied<T> = define("supplied", name, {
    scoped: true,
    read: (_, scope) =>
      (findProvided(self, scope) ??
        fail("INVALID_CONTAINER", `"${name}" was not supplied. Open the scope with values: [provide(${name}, …)].`))[1],
  });
  return self;
}

/**
 * Pairs a `supplied` service with its value, for a scope's `values`.
 *
 * @example
 * await app.run(handler, { values: [provide(tenant, "acme")] });
 */
export function provide<T>(service: Supplied<T>, value: NoInfer<T>): Provided {
  if (service?.kind !== "supplied") {
    fail("INVALID_CONTAINER", "provide() takes a service made by supplied(). To replace any other, use bind().");
  }
  return [service, value];
}
