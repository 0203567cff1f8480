import { fail } from "../errors.ts";
import type { ContainerOptions, Timeouts } from "./container.types.ts";
import { type Definition, entriesOf, isService, type Registry } from "./definition.ts";
import type { Service } from "./service.types.ts";

/** A service as one container sees it: bindings applied, dependencies linked and checked. */
export interface Node extends Pick<Definition, "name" | "kind" | "options" | "create" | "read"> {
  readonly edges: Edge[];
  /** Where its scope keeps the instance; -1 if none is kept. */
  readonly slot: number;
  /** The longest that it and its dependencies can take without a timeout firing. */
  readonly budget: number;
  /** The names from here to something that belongs to a scope. */
  readonly scopedChain: string[] | undefined;
  /** Milliseconds that its first creation took. */
  initTime?: number | undefined;
  /** Whether an instance turned out to need disposal. */
  disposable?: boolean;
  /** Whether its instance is at work as a runner. */
  running?: boolean;
}

export type Edge = readonly [key: PropertyKey, node: Node];

/** A module or a binding. Each brings the code that it needs, so an application without any carries none. */
export interface Installable {
  install(registry: Registry): void;
}

export interface Plan extends Registry {
  readonly timeouts: Required<Timeouts>;
  readonly nodes: Map<Service, Node>;
  /** The next free slots. */
  singletonSlots: number;
  scopedSlots: number;
  /** The node of `outer` for a service that this plan shares with it. */
  inherit?(service: Service): Node | undefined;
  /** The node for `scope.get`, checking the service first if it is new. */
  find(service: Service): Node;
}

/** Checks the whole graph without running a factory, and throws one error that lists every problem. */
export function plan(options: ContainerOptions, seed?: Partial<Plan>): Plan {
  const timeouts = { init: 20_000, defer: 20_000, dispose: 5000, health: 5000, ...options.timeouts };
  const nodes = new Map<Service, Node>();
  const names = new Map<string, Service>();
  const problems = new Set<string>();
  const path: Service[] = [];

  const report = (problem: string, ...tail: string[]) =>
    void problems.add(`\n- ${[...path.map((service) => service.name), ...tail].join(" → ")}: ${problem}`);
  const checkTimeouts = (limits: Timeouts | undefined, ...tail: string[]) =>
    Object.values(limits ?? {}).every((ms) => ms > 0) || report("timeouts must be above 0 ms.", ...tail);

  function visit(service: Service, key: string | symbol): Node | undefined {
    if (!isService(service)) {
      const advice =
        service === undefined ? "Look for a circular import" : `Pass the service, not this ${typeof service}`;
      return report(`not a service. ${advice}.`, String(key));
    }
    const { name } = service;
    if (path.includes(service)) return report("a cycle. Move what they share to a new service.", name);
    self.checkAccess?.(service, path, report);
    const known = nodes.get(service) ?? self.inherit?.(service);
    if (known) return known;

    path.push(service);
    const definition = service.link?.(self) ?? self.rebind?.(service) ?? service;
    const { kind, options, create, read, problem } = definition;
    if (problem) report(problem);
    if (!definition.anonymous) {
      const namesake = names.get(name) as Service;
      if (namesake !== service && (nodes.has(namesake) || path.includes(namesake))) {
        report("two services have this name. Rename one.");
      } else names.set(name, service);
    }
    checkTimeouts(options?.timeouts);

    const edges: Edge[] = [];
    let budget = 0;
    let scopedChain = definition.scoped ? [name] : undefined;
    for (const [key, dependency] of entriesOf(definition.dependencies)) {
      const child = visit(dependency, key);
      if (!child) continue;
      edges.push([key, child]);
      budget = Math.max(budget, child.budget);
      if (!child.scopedChain) continue;
      if (kind !== "singleton") scopedChain ??= [name, ...child.scopedChain];
      else report(`a singleton cannot use what is scoped. Make "${name}" scoped.`, ...child.scopedChain);
    }
    if (create) budget += options?.timeouts?.init ?? timeouts.init;
    const slot = kind === "singleton" ? self.singletonSlots++ : kind === "scoped" ? self.scopedSlots++ : -1;
    path.pop();
    const node = {
      name,
      kind,
      options,
      create,
      read,
      edges,
      slot,
      budget,
      scopedChain,
      initTime: undefined,
      disposable: false,
    };
    nodes.set(service, node);
    return node;
  }

  function add(services: readonly Service[], where: string): void {
    const known = nodes.size;
    // An outer plan may have thrown halfway.
    path.length = 0;
    for (const service of services) visit(service, where);
    if (!problems.size) return;
    const list = [...problems].join("");
    // Nothing is kept unless all is well, so a refused service is refused again.
    for (const service of [...nodes.keys()].slice(known)) nodes.delete(service);
    problems.clear();
    fail("INVALID_CONTAINER", `The container is wired wrongly:${list}`);
  }

  const self: Plan = {
    options,
    timeouts,
    nodes,
    singletonSlots: 1,
    scopedSlots: 0,
    ...seed,
    services: [...(options.services ?? [])],
    find(service) {
      self.checkAccess?.(service);
      return nodes.get(service) ?? (add([service], "get") as undefined) ?? (nodes.get(service) as Node);
    },
  };
  for (const list of ["bindings", "modules", "overrides"] as const) {
    for (const part of (options[list] ?? []) as unknown as Installable[]) {
      if (part?.install) part.install(self);
      else report("not a module or a binding. Look for a circular import.", list);
    }
  }
  checkTimeouts(timeouts, "container");
  add(self.services, "services");
  return self;
}
