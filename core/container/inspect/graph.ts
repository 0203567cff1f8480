import { fail } from "../../errors.ts";
import { rootOf } from "../container.ts";
import type { Container, Scope } from "../container.types.ts";
import { methodOf } from "../instance.ts";
import { profileOf } from "../module.ts";
import type { Node } from "../plan.ts";
import { Attempt } from "../resolve.ts";
import { ScopeState } from "../scope.ts";
import type { Service, ServiceKind } from "../service.types.ts";

export interface GraphService {
  /** Its position in `services`. */
  readonly id: number;
  readonly name: string;
  /** A bound token or an overridden service is an "alias" of what took its place. */
  readonly kind: ServiceKind;
  readonly eager: boolean;
  readonly private: boolean;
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

const stateOf = (source: Container | Scope) => (source instanceof ScopeState ? source : rootOf(source as Container));

/** The instance, in an array because it may itself be undefined. */
function instanceOf(node: Node, scope: ScopeState | undefined): [unknown] | undefined {
  if (!scope || node.slot < 0) return;
  const named = node.options?.scope;
  const livesHere = node.kind === "singleton" ? !scope.parent : scope.parent && (!named || named === scope.name);
  if (!livesHere) return instanceOf(node, scope.parent);
  const { slots } = scope.held;
  const held = slots[node.slot];
  return node.slot in slots && !(held instanceof Promise || held instanceof Attempt) ? [held] : undefined;
}

/**
 * Lists the declared services, and any others used so far, with their links and state. It runs no factory.
 *
 * @example
 * const resolved = inspect(app).services.filter((service) => service.resolved);
 */
export function inspect(source: Container | Scope): Graph {
  const scope = stateOf(source);
  const nodes = [...scope.plan.nodes.values()];
  const ids = new Map(nodes.map((node, id) => [node, id]));
  const declared = [...scope.plan.nodes.keys()];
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
      private: !!scope.plan.hidden?.has(declared[id] as Service),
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
    (node ? services[[...plan.nodes.values()].indexOf(node)] : services.findLast(({ name }) => name === which)) ??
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
