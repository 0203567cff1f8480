import { fail } from "../errors.ts";
import type { Module } from "./container.types.ts";
import { type Definition, define, entriesOf, type Registry, type Values } from "./definition.ts";
import type { Installable } from "./plan.ts";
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

export const profileOf = ({ options }: Registry): string => options.profile ?? "prod";

function hide(registry: Registry, service: Service, module: string, insiders: readonly Service[]): void {
  const hidden: NonNullable<Registry["hidden"]> = registry.hidden ?? new Map();
  // Two modules may each keep the same service to themselves.
  const all = new Set([...(hidden.get(service)?.insiders ?? []), ...insiders]);
  registry.hidden = hidden.set(service, { module, insiders: all });
  registry.checkAccess ??= (asked: Definition, path, report) => {
    // One lazy service stands for its target wherever it is used, so each of its users is checked in its place.
    if (path?.at(-1)?.kind === "lazy") return;
    const wanted = asked.kind === "lazy" ? (asked.dependencies?.service as Service) : asked;
    const owner = hidden.get(wanted);
    if (!owner || path?.length === 0) return;
    const user: Definition | undefined = path?.findLast(({ kind }) => kind !== "optional");
    if (user && owner.insiders.has(user.of ?? user)) return;
    const problem = `private to module "${owner.module}". Move it to the module's services, or its user into the module.`;
    if (report) report(problem, wanted.name);
    else fail("INVALID_CONTAINER", `"${wanted.name}" is ${problem}`);
  };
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
  const bindings = [...(options.bindings ?? [])] as (Binding & Installable)[];
  const profiles = options.profiles && [...options.profiles];
  if (imports.some((module) => !module?.install)) {
    fail("INVALID_CONTAINER", `Module "${name}" imports something that is not a module. Look for a circular import.`);
  }
  if (bindings.some((binding) => !binding?.install)) {
    fail("INVALID_CONTAINER", `Module "${name}" has a binding that bind() did not make. Look for a circular import.`);
  }
  const installed = new WeakMap<Registry, Service>();

  function install(registry: Registry): Service | undefined {
    if (installed.has(registry) || profiles?.includes(profileOf(registry)) === false) return installed.get(registry);
    const earlier = [
      ...imports.flatMap((module) => module.install(registry) ?? []),
      ...members.filter((service) => (service as Definition)?.options?.eager),
    ];
    const own = (values: Values) =>
      Object.fromEntries(entriesOf(values).filter(([key]) => Object.hasOwn(needs, key))) as Resolved<D>;
    const started = define("singleton", `module ${name}`, {
      dependencies: { ...Object.fromEntries(earlier.map((service) => [`after ${service.name}`, service])), ...needs },
      async create(values, context) {
        await start?.(own(values), context);
        return [own(values)];
      },
      options: {
        eager: true,
        members: [...members, ...bindings.map((binding) => binding.target)],
        dispose: stop ? (value, context) => stop((value as [Resolved<D>])[0], context) : false,
      },
    });
    installed.set(registry, started);
    registry.services.push(...members, started);
    for (const binding of bindings) binding.install(registry);
    const insiders = [...members, started, ...bindings.map((binding) => binding.target)];
    for (const service of hidden) hide(registry, service, name, insiders);
    return started;
  }

  return Object.freeze({ name, install }) as ModuleState;
}
