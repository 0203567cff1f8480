import type { Extras } from "../../compile/extras.ts";
import { StatementWriter } from "../../compile/statement-writer.ts";
import type { Writer } from "../../contracts/writer.ts";
import type { TableSchema } from "../../schema/source.ts";
import { deleteTree } from "./delete-tree.ts";
import { listRows, packingValues } from "./lists.ts";

/** The next statement of the batch checks the count. */
const guard: Required<Extras>["guard"] = (w, sql, _returning, check) => {
  const checker = new StatementWriter(w.context);
  return [w.finish(sql), checker.finish(`select ${check(checker, "changes()")} as _0`)];
};

/** With a FROM, SQLite computes every new value first. Without, a subquery would see the rows already changed. */
const afterSet = (w: Writer, table: TableSchema): string =>
  w.opaque || w.tables.includes(table) ? " from (select 1) as _u" : "";

export const sqliteExtras: Extras = { guard, lacksDefault: true, listRows, deleteTree, packingValues, afterSet };
