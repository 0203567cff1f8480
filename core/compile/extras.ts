import type { Dialect } from "../contracts/dialect.ts";
import type { Context, Operation, Plan, Template } from "../contracts/plan.ts";
import type { Writer } from "../contracts/writer.ts";
import type { Expression } from "../expression/expression.ts";
import type { Column, TableSchema } from "../schema/source.ts";
import type { Assignment, WriteResult } from "./change.ts";
import type { ChangeNode, FilteredNode, InsertNode } from "./nodes.ts";
import type { InsertRows } from "./plan-insert.ts";
import type { Cells } from "./shape.ts";

/** What a dialect without `returning` and `on conflict` does instead. */
export interface Emulation {
  assignments(w: Writer, assignments: readonly Assignment[]): string;
  conflict(w: Writer, target: readonly Column[], set: readonly Assignment[] | undefined, allowed: string): string;
  counted(plain: Plan, node: ChangeNode): Plan;
  insert(context: Context, node: InsertNode, rows: InsertRows, plain: Plan<WriteResult>): Plan;
  change(context: Context, node: FilteredNode, operation: Operation): Plan;
}

/** The differences that need the compiler's insides, and so are not part of the public dialect contract. */
export interface Extras {
  readonly emulation?: Emulation;
  /** A write, followed or wrapped by `check`, which is given the SQL for its row count. */
  guard?(w: Writer, sql: string, returning: boolean, check: (w: Writer, count: string) => string): Template[];
  /** Statements to send before and after an insert. */
  aroundInsert?(context: Context, node: InsertNode, rows: InsertRows): [before: Template[], after: Template[]];
  /** A cell that a row leaves out, where that is not `default`. */
  writeDefault?(w: Writer, column: Column): string;
  /** What follows an update's assignments. */
  afterSet?(w: Writer, table: TableSchema): string;
  /** Brings a relation's outputs within the limit on columns, with a way to restore a row. */
  fitColumns?(context: Context, outputs: readonly Expression[]): [readonly Expression[], ((cells: Cells) => Cells)?];
}

const NONE: Extras = {};

export const extrasOf = ({ dialect }: { readonly dialect: Dialect }): Extras => dialect.extras ?? NONE;
