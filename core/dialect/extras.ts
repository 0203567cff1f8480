import type { Expression } from "../expression/expression.ts";
import type { InsertNode } from "../query/nodes.ts";
import type { Column, TableSchema } from "../schema/source.ts";
import type { Context, Template } from "./plan.ts";
import type { InsertRows } from "./plan-insert.ts";
import type { Cells } from "./shape.ts";
import type { Writer } from "./writer.ts";

/** The differences that need the compiler's insides, and so are not part of the public dialect contract. */
export interface Extras {
  /** A write, followed or wrapped by `check`, which is given the SQL for its row count. */
  guard(w: Writer, sql: string, returning: boolean, check: (w: Writer, count: string) => string): Template[];
  /** Statements to send before and after an insert. */
  aroundInsert?(context: Context, node: InsertNode, rows: InsertRows): [before: Template[], after: Template[]];
  /** A cell that a row leaves out, where that is not `default`. */
  writeDefault?(w: Writer, column: Column): string;
  /** What follows an update's assignments. */
  afterSet?(w: Writer, table: TableSchema): string;
  /** Brings a relation's outputs within the limit on columns, with a way to restore a row. */
  fitColumns?(context: Context, outputs: readonly Expression[]): [readonly Expression[], ((cells: Cells) => Cells)?];
}
