import { fail } from "../errors.ts";
import type { ContainerOptions, Timeouts } from "./container.types.ts";
import { type Bindings, type Definition, forward, isService } from "./definition.ts";
import type { Binding, Service } from "./service.types.ts";

/** A service as one container sees it: bindings applied, dependencies linked and checked. */
export interface Node extends Pick<Definition, "name" | "kind" | "options" | "create" | "read"> {
  readonly edges: Edge[];
  /** Where its scope keeps the instance; -1 if none is kept. */
  readonly slot: number;
  /** The longest that it and its dependencies can take without a timeout firing. */
  budget: number;
  /** The names from here to something that belongs to a scope. */
  scopedChain: string[] | undefined;
  /** Why `scope.get` may not have it. */
  refusal: string | undefined;
  /** Milliseconds that its first creation took. */
  initTime: number | undefined;
  /** Whether an instance turned out to need disposal. */
  disposable?: boolean;
}

export type Edge = readonly [key: string, node: Node];

/** What modules add to before anything is checked. */
export interface Registry {
  readonly profile: string;
  readonly services: Service[];
  readonly bindings: Binding[];
  /** Says why the last service of `path` may not use `service`. */
  refuse?: (service: Service, path: readonly Service[]) => string | undefined;
}

export interface Installable {
  install(registry: Registry): void;
}

export interface Plan {
  readonly options: ContainerOptions;
  readonly registry: Registry;
  readonly timeouts: Required<Timeouts>;
  readonly nodes: Map<Service, Node>;
  /** The node for `scope.get`, checking the service first if it is new. */
  find(service: Service): Node;
}

/** Checks the whole graph without running a factory, and throws one error that lists every problem. */
export function plan(options: ContainerOptions): Plan {
  const timeouts = { init: 20_000, defer: 20_000, dispose: 5000, health: 5000, ...options.timeouts };
  const registry: Registry = {
    profile: options.profile ?? "prod",
    services: [...(options.services ?? [])],
    bindings: [...(options.bindings ?? [])],
  };
  for (const module of options.modules ?? []) (module as unknown as Installable).install(registry);

  const group = (list: readonly Binding[] = []) => {
    const groups: Bindings = new Map();
    for (const { target, service } of list) groups.set(target, [...(groups.get(target) ?? []), service]);
    return groups;
  };
  const bindings: Bindings = new Map([...group(registry.bindings), ...group(options.overrides)]);
  const nodes = new Map<Service, Node>();
  let singletonSlots = 1;
  let scopedSlots = 0;

  function add(services: readonly Service[]): void {
    // Nothing is kept unless all is well, so a refused service is refused again.
    const added = new Map<Service, Node>();
    const problems = new Set<string>();
    const path: Service[] = [];
    const report = (problem: string, ...tail: string[]) =>
      problems.add(`\n- ${[...path.map((service) => service.name), ...tail].join(" → ")}: ${problem}`);
    const checkTimeouts = (limits: Timeouts | undefined, ...tail: string[]) =>
      Object.values(limits ?? {}).every((ms) => ms > 0) || report("timeouts must be above 0 ms.", ...tail);

    function visit(service: Service, key: string): Node | undefined {
      if (!isService(service)) return void report("not a service. Look for a circular import.", key);
      const { name, kind } = service;
      if (path.includes(service)) return void report("a cycle. Move what they share to a new service.", name);
      const refusal = path[0] && registry.refuse?.(service, path);
      if (refusal) report(refusal, name);
      let node = nodes.get(service) ?? added.get(service);
      if (node) return node;

      path.push(service);
      const bound = service.link ? undefined : bindings.get(service);
      const parts: Partial<Definition> = bound ? { kind: "alias", ...forward(bound[0] as Service) } : service;
      if (new Set(bound).size > 1) report("bound twice. Keep one binding, or use overrides.");
      if (!parts.read && typeof parts.create !== "function") {
        report(kind === "token" ? "not bound. Add it to bindings." : "its third argument must be a function.");
      }
      if (!service.anonymous && bound?.[0]?.name !== name) {
        if (names.has(name) && names.get(name) !== service) report("two services have this name. Rename one.");
        else names.set(name, service);
      }
      checkTimeouts(parts.options?.timeouts);

      const isSingleton = parts.kind === "singleton";
      node = {
        name,
        kind: parts.kind ?? kind,
        options: parts.options,
        create: parts.create,
        read: parts.read,
        edges: [],
        slot: isSingleton ? singletonSlots++ : parts.kind === "scoped" ? scopedSlots++ : -1,
        budget: 0,
        scopedChain: parts.scoped ? [name] : undefined,
        refusal: registry.refuse?.(service, []),
        initTime: undefined,
      };
      for (const [key, dependency] of Object.entries(parts.link?.(bindings) ?? parts.dependencies ?? {})) {
        const child = visit(dependency, key);
        if (!child) continue;
        node.edges.push([key, child]);
        node.budget = Math.max(node.budget, child.budget);
        if (!child.scopedChain) continue;
        if (isSingleton) report(`a singleton cannot use what is scoped. Make "${name}" scoped.`, ...child.scopedChain);
        else node.scopedChain ??= [name, ...child.scopedChain];
      }
      if (node.create) node.budget += node.options?.timeouts?.init ?? timeouts.init;
      added.set(path.pop() as Service, node);
      return node;
    }

    const names = new Map(knownNames);
    checkTimeouts(timeouts, "container");
    for (const service of services) visit(service, "services");
    if (problems.size) fail("INVALID_CONTAINER", `The container is wired wrongly:${[...problems].join("")}`);
    knownNames = names;
    for (const entry of added) nodes.set(...entry);
  }

  let knownNames = new Map<string, Service>();
  add([...registry.services, ...bindings.keys()]);

  return {
    options,
    registry,
    timeouts,
    nodes,
    find(service) {
      const node = nodes.get(service) ?? (add([service]) as undefined) ?? (nodes.get(service) as Node);
      return node.refusal ? fail("INVALID_CONTAINER", `"${node.name}" is ${node.refusal}`) : node;
    },
  };
}
