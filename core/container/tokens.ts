import { fail } from "../errors.ts";
import { type Definition, define, isService, type Parts, type Registry } from "./definition.ts";
import type { ScopeState } from "./scope.ts";
import type { Binding, Collection, Dependencies, Provided, Service, Supplied } from "./service.types.ts";

/** The parts of a service that stands for another. */
const forward = (target: Service): Parts => ({ dependencies: { target }, read: (values) => values.target });

/**
 * An interface, which `bind` fills with an implementation.
 *
 * @example
 * const mailer = token<Mailer>("mailer");
 */
export function token<T>(name: string): Service<T> {
  return define("token", name, { problem: "not bound. Add it to bindings." });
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
    link: ({ bound }) =>
      define("collection", name, {
        dependencies: Object.fromEntries(bound?.get(self)?.entries() ?? []),
        read: (members) => Object.values(members),
      }),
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
  function install(registry: Registry): void {
    const bound = registry.bound ?? new Map<Service, Service[]>();
    const overrides = registry.options.overrides?.filter((other) => other?.target === target) ?? [];
    const services = overrides[0] ? overrides.map((other) => other.service) : [...(bound.get(target) ?? []), service];
    registry.bound = bound.set(target, services);
    registry.services.push(target);
    registry.installed ??= [];
    registry.installed.push(binding);
    registry.rebind ??= (original) => standIn(original, bound.get(original));
  }
  const binding = Object.freeze({ target, service, install }) as unknown as Binding;
  return binding;
}

export const standIn = ({ name }: Service, bound: Service[] | undefined): Definition | undefined =>
  bound &&
  define<Definition>("alias", name, {
    ...forward(bound[0] as Service),
    // An implementation may have its token's name.
    anonymous: bound[0]?.name === name,
    problem: new Set(bound).size > 1 && "bound twice. Keep one binding, or use overrides.",
  });

/**
 * A second name for the same instance, which can be overridden on its own.
 *
 * @example
 * const reportsDb = alias("reportsDb", primary);
 */
export function alias<T, Scoped extends boolean>(name: string, service: Service<T, Scoped>): Service<T, Scoped> {
  return define("alias", name, forward(service));
}

/** A container keeps every service that it has seen, so a handler that calls `optional` must get the same one. */
const optionals = /* @__PURE__ */ new WeakMap<Service, Service>();

/**
 * Resolves to `undefined` where a token is unbound or a value was not supplied. A failing factory still fails.
 *
 * @example
 * const search = singleton("search", { cache: optional(cache) }, ({ cache }) => new Search(cache));
 */
export function optional<T, Scoped extends boolean>(service: Service<T, Scoped>): Service<T | undefined, Scoped> {
  if (!isService(service)) fail("INVALID_CONTAINER", "optional() needs a service.");
  if (!optionals.has(service)) optionals.set(service, makeOptional(service));
  return optionals.get(service) as Service<T | undefined, Scoped>;
}

function makeOptional(service: Service): Service {
  const { kind, name } = service;
  const ifSupplied = define("supplied", name, {
    anonymous: true,
    scoped: true,
    read: (_, scope) => findProvided(service, scope)?.[1],
  });
  const unbound = kind === "supplied" ? { service: ifSupplied } : kind === "token" ? {} : { service };
  return define("optional", `${name}?`, {
    link: ({ bound }) =>
      define("optional", `${name}?`, {
        anonymous: true,
        dependencies: bound?.has(service) ? { service } : (unbound as Dependencies),
        read: (values) => values.service,
      }),
  });
}

function findProvided(service: Service, scope: ScopeState | undefined): Provided | undefined {
  return scope && (scope.held.values?.findLast(([key]) => key === service) ?? findProvided(service, scope.parent));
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
