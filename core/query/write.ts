import type { ChangeNode, Selection } from "../compile/nodes.ts";
import { checkCount } from "../compile/write-select.ts";
import type { Ref } from "../contracts/param.ts";
import { checkArguments } from "../expression/arguments.ts";
import { copyData } from "../expression/kept.ts";
import { expose, type Source, sourceOf } from "../schema/source.ts";
import { schemaOf } from "../schema/table.ts";
import { Query, type QueryOptions, type Runner } from "./query.ts";

export const changeOf = (table: unknown): ChangeNode => ({ source: sourceOf(table), table: schemaOf(table) });

/** What inserts, updates and deletes have in common. */
export abstract class Write<Node extends ChangeNode, R, Params extends Ref> extends Query<R, Params> {
  /** @internal */
  declare readonly node: Node;

  /** @internal */
  constructor(runner: Runner | undefined, settings: QueryOptions, node: Node) {
    super(runner, settings);
    this.node = node;
  }

  /** @internal Typed so that it fits what each method declares. */
  protected next(change: Partial<Node> | Partial<ChangeNode>): never {
    const Builder = this.constructor as new (runner: Runner | undefined, settings: QueryOptions, node: Node) => never;
    return new Builder(this.runner, this.settings, { ...this.node, ...change });
  }

  /** @internal */
  protected giving(selection: Selection | Source | undefined): never {
    return this.next({ returning: copyData(selection) ?? expose<Source>(this.node.source) });
  }

  /** Fails with ROW_COUNT_MISMATCH, undoing itself and the rest of its batch, unless it affects this many rows. */
  expectRows(count: number): this {
    checkArguments(arguments, 1);
    return this.next({ expected: checkCount(count, "expectRows()") });
  }
}
