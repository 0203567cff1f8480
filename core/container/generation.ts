import type { Edge, Node, Plan } from "./plan.ts";
import type { Service } from "./service.types.ts";

/** What a container's generations have in common. */
interface Lineage {
  readonly base: Plan;
  /** Copies of each of the base's nodes, by version. */
  readonly copies: Map<Node, Map<number, Node>>;
  lastVersion: number;
}

const generations = /* @__PURE__ */ new WeakMap<Plan, Generation>();

/**
 * The container's graph between two refreshes. A refreshed singleton and its dependents are copies with slots of their
 * own, so a scope that keeps an earlier generation's plan keeps its instances too.
 */
export class Generation {
  readonly plan: Plan;
  readonly #lineage: Lineage;
  /** When each singleton was last refreshed. */
  readonly #refreshed: ReadonlyMap<Node, number>;
  readonly #versions = new Map<Node, number>();

  static of(plan: Plan): Generation {
    if (plan.outer) return Generation.of(plan.outer);
    return generations.get(plan) ?? new Generation({ base: plan, copies: new Map(), lastVersion: 0 }, new Map());
  }

  private constructor(lineage: Lineage, refreshed: ReadonlyMap<Node, number>) {
    const { base } = lineage;
    this.#lineage = lineage;
    this.#refreshed = refreshed;
    let nodes = new Map<Service, Node>();
    const currentNodes = () => {
      if (nodes.size !== base.nodes.size) {
        nodes = new Map([...base.nodes].map(([service, node]) => [service, this.nodeFor(node)]));
      }
      return nodes;
    };
    const find = (service: Service) => this.nodeFor(base.find(service));
    this.plan = refreshed.size ? Object.create(base, { find: { value: find }, nodes: { get: currentNodes } }) : base;
    generations.set(this.plan, this);
  }

  get base(): Plan {
    return this.#lineage.base;
  }

  /** The generation in which `singletons` are made anew. */
  next(singletons: readonly Node[]): Generation {
    const version = ++this.#lineage.lastVersion;
    return new Generation(
      this.#lineage,
      new Map([...this.#refreshed, ...singletons.map((node) => [node, version] as const)]),
    );
  }

  /** The last refresh that reached one of the base's nodes, or 0. */
  versionOf(node: Node): number {
    let version = this.#versions.get(node);
    if (version === undefined) {
      version = Math.max(this.#refreshed.get(node) ?? 0, ...node.edges.map(([, target]) => this.versionOf(target)));
      this.#versions.set(node, version);
    }
    return version;
  }

  nodeFor(node: Node): Node {
    const version = this.versionOf(node);
    if (!version) return node;
    const { base, copies } = this.#lineage;
    if (!copies.has(node)) copies.set(node, new Map());
    const byVersion = copies.get(node) as Map<number, Node>;
    if (!byVersion.has(version)) {
      const edges = node.edges.map(([key, target]): Edge => [key, this.nodeFor(target)]);
      byVersion.set(version, { ...node, edges, slot: node.kind === "singleton" ? base.singletonSlots++ : node.slot });
    }
    return byVersion.get(version) as Node;
  }

  /** Those of the base's nodes that `other` has another version of, dependencies first. */
  differences(other: Generation): Node[] {
    return [...this.base.nodes.values()].filter((node) => this.versionOf(node) !== other.versionOf(node));
  }

  /** Forgets the copies that `survivor` does not share, and returns the slots of their singletons. */
  retire(survivor: Generation): Set<number> {
    const stale = this.differences(survivor);
    const slots = stale.filter(({ kind }) => kind === "singleton").map((node) => this.nodeFor(node).slot);
    for (const node of stale) this.#lineage.copies.get(node)?.delete(this.versionOf(node));
    return new Set(slots);
  }
}
