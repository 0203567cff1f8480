import { fail } from "../../errors.ts";
import { stateOf } from "../container.ts";
import type { Container, Scope } from "../container.types.ts";
import { methodOf } from "../instance.ts";
import { profileOf } from "../module.ts";
import type { Node, Plan } from "../plan.ts";
import { instanceOf } from "../resolve.ts";
import type { Service, ServiceKind } from "../service.types.ts";

export interface GraphService {
  /** Its position in `services`. */
  readonly id: number;
  readonly name: string;
  /** A bound token or an overridden service is an "alias" of what took its place. */
  readonly kind: ServiceKind;
  readonly eager: boolean;
  readonly private: boolean;
  /** Whether `runner` made it, or `runUntilStopped` is running it. */
  readonly runner?: boolean;
  /** For a module, the services that it declares or binds. Null for any other service. */
  readonly members?: readonly number[] | null;
  /** The named scope that it lives in, if it has one. */
  readonly scope: string | null;
  /** Hooks that are methods show once an instance has existed (`dispose`) or while one does (the others). */
  readonly hooks: readonly ("init" | "health" | "dispose")[];
  /** Whether an instance exists now, in the container or the scope that was inspected. */
  readonly resolved: boolean;
  /** Milliseconds that its factory and `init` took the first time, dependencies not included. */
  readonly initTime: number | null;
  readonly dependencies: readonly number[];
  readonly dependents: readonly number[];
}

/** Plain JSON. It holds names and times, and never a service's value. */
export interface Graph {
  readonly version: 1;
  readonly profile: string;
  /** Each comes after its dependencies. */
  readonly services: readonly GraphService[];
}

export interface Explanation {
  readonly service: GraphService;
  /** All that it needs, directly or not. */
  readonly dependencies: readonly GraphService[];
  /** All that need it, directly or not. */
  readonly dependents: readonly GraphService[];
  /** Both as trees, for people. */
  readonly text: string;
}

/** Each after its dependencies. A scope with overrides has not listed those of the singletons that it shares. */
function nodesOf({ nodes }: Plan): Node[] {
  const found = new Set<Node>();
  const visit = (node: Node) => {
    if (found.has(node)) return;
    for (const [, dependency] of node.edges) visit(dependency);
    found.add(node);
  };
  for (const node of nodes.values()) visit(node);
  return [...found];
}

/**
 * Lists the declared services, and any others used so far, with their links and state. It runs no factory.
 *
 * @example
 * const resolved = inspect(app).services.filter((service) => service.resolved);
 */
export function inspect(source: Container | Scope): Graph {
  const scope = stateOf(source);
  const nodes = nodesOf(scope.plan);
  const ids = new Map(nodes.map((node, id) => [node, id]));
  const known = scope.plan.nodes;
  const idsOf = (services: Iterable<Service> = []) => [
    ...new Set([...services].flatMap((service) => ids.get(known.get(service) as Node) ?? [])),
  ];
  const hidden = idsOf(scope.plan.hidden?.keys());
  const services = nodes.map((node, id) => {
    const { options } = node;
    const instance = instanceOf(node, scope);
    const has = (method: string) => !!methodOf(instance?.[0], method);
    const hooks = {
      init: options?.init ?? has("onInit"),
      health: options?.health ?? has("health"),
      dispose: options?.dispose ?? node.disposable,
    };
    return {
      id,
      name: node.name,
      kind: node.kind,
      eager: !!options?.eager,
      private: hidden.includes(id),
      runner: !!(options?.runner || node.running),
      members: options?.members ? idsOf(options.members) : null,
      scope: options?.scope ?? null,
      hooks: (["init", "health", "dispose"] as const).filter((hook) => hooks[hook]),
      resolved: !!instance,
      initTime: node.initTime ?? null,
      dependencies: [...new Set(node.edges.map(([, target]) => ids.get(target) as number))],
      dependents: [] as number[],
    };
  });
  for (const { id, dependencies } of services) for (const target of dependencies) services[target]?.dependents.push(id);
  return { version: 1, profile: profileOf(scope.plan), services };
}

/**
 * Says what one service needs and what needs it.
 *
 * @example
 * console.log(explain(app, db).text);
 */
export function explain(source: Container | Scope, which: Service | string): Explanation {
  const { plan } = stateOf(source);
  const node = typeof which === "string" ? undefined : (plan.nodes.get(which) ?? plan.find(which));
  const { services } = inspect(source);
  const service =
    (node ? services[nodesOf(plan).indexOf(node)] : services.findLast(({ name }) => name === which)) ??
    fail("NOT_FOUND", `No service is named "${which}". There are: ${services.map(({ name }) => name).join(", ")}.`);
  const label = ({ name, kind }: GraphService) => `${name} (${kind})`;
  const lines = [label(service)];

  const walk = (direction: "dependencies" | "dependents") => {
    const seen = new Set<GraphService>();
    const visit = (from: GraphService, indent: string) => {
      for (const id of from[direction]) {
        const next = services[id] as GraphService;
        const repeated = seen.has(next);
        seen.add(next);
        lines.push(`${indent}${label(next)}${repeated && next[direction].length ? ", as above" : ""}`);
        if (!repeated) visit(next, `${indent}  `);
      }
    };
    lines.push(`${direction}:${service[direction].length ? "" : " none"}`);
    visit(service, "  ");
    return [...seen];
  };
  return { service, dependencies: walk("dependencies"), dependents: walk("dependents"), text: lines.join("\n") };
}
