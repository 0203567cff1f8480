import { fail } from "../errors.ts";
import type { Module } from "./container.types.ts";
import { type Definition, define } from "./definition.ts";
import type { Installable, Registry } from "./plan.ts";
import type {
  Binding,
  Dependencies,
  DisposeContext,
  HookContext,
  Resolved,
  Service,
  Unscoped,
} from "./service.types.ts";

export interface ModuleOptions<D> {
  /** Modules that come with this one. They start before it and stop after it. */
  imports?: readonly Module[];
  services?: readonly Service[];
  /** Services that only this module's own services, bindings and hooks may use. */
  private?: readonly Service[];
  bindings?: readonly Binding[];
  /** The profiles in which the module and its imports apply. Default: all. */
  profiles?: readonly ("dev" | "test" | "prod" | (string & {}))[];
  /** What `start` and `stop` receive. */
  needs?: D extends Unscoped<D> ? D : Unscoped<D>;
  /** Runs when the container starts, after the module's eager singletons exist. */
  start?: (needs: Resolved<D>, context: HookContext) => unknown;
  /** Runs when the container stops or a failed start unwinds, if `start` succeeded. */
  stop?: (needs: Resolved<D>, context: DisposeContext) => unknown;
}

interface ModuleState extends Module, Installable {
  /** Returns the service that stands for the started module, unless the profile leaves it out. */
  install(registry: Registry): Service | undefined;
}

/**
 * An immutable group of services and bindings, with imports, private services and hooks.
 *
 * @example
 * const mail = defineModule("mail", { private: [smtp], bindings: [bind(mailer, smtp)], profiles: ["prod"] });
 * const app = container({ modules: [mail] });
 */
export function defineModule<D extends Dependencies = Record<never, never>>(
  name: string,
  options: ModuleOptions<D>,
): Module {
  const { start, stop } = options;
  const needs = { ...options.needs } as Dependencies;
  const imports = [...(options.imports ?? [])] as ModuleState[];
  const hidden = new Set(options.private);
  const members = [...(options.services ?? []), ...hidden];
  const bindings = [...(options.bindings ?? [])];
  const profiles = options.profiles && [...options.profiles];
  if (imports.some((module) => !module?.install)) {
    fail("INVALID_CONTAINER", `Module "${name}" imports something that is not a module. Look for a circular import.`);
  }
  const installed = new WeakMap<Registry, Service>();

  function install(registry: Registry): Service | undefined {
    if (installed.has(registry) || profiles?.includes(registry.profile) === false) return installed.get(registry);
    const earlier = [
      ...imports.flatMap((module) => module.install(registry) ?? []),
      ...members.filter((service) => (service as Definition)?.options?.eager),
    ];
    const own = (values: object) =>
      Object.fromEntries(Object.entries(values).filter(([key]) => Object.hasOwn(needs, key))) as Resolved<D>;
    const started = define("singleton", `module ${name}`, {
      dependencies: { ...Object.fromEntries(earlier.map((service) => [`after ${service.name}`, service])), ...needs },
      async create(values, context) {
        await start?.(own(values), context);
        return [own(values)];
      },
      options: {
        eager: true,
        dispose: stop ? (value, context) => stop((value as [Resolved<D>])[0], context) : false,
      },
    });
    installed.set(registry, started);
    registry.services.push(...members, started);
    registry.bindings.push(...bindings);

    const insiders = new Set([...members, started, ...bindings.map((binding) => binding.target)]);
    const { refuse } = registry;
    registry.refuse = (service, path) => {
      const user = path.findLast((step) => step.kind !== "optional");
      if (!hidden.has(service) || (user && insiders.has(user))) return refuse?.(service, path);
      return `private to module "${name}". Move it to the module's services, or its user into the module.`;
    };
    return started;
  }

  return Object.freeze({ name, install }) as ModuleState;
}
