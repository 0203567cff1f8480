import { writeCell } from "../../compile/change.ts";
import type { Extras } from "../../compile/extras.ts";
import { StatementWriter } from "../../compile/statement-writer.ts";
import type { Writer } from "../../contracts/writer.ts";
import type { Column, TableSchema } from "../../schema/source.ts";
import { fitColumns } from "./wide-rows.ts";

/** SQLite has no DEFAULT in a row of values, so the schema's default is written instead. */
function writeDefault(w: Writer, column: Column): string {
  const { defaultNow, default: value = null } = column.config;
  if (defaultNow) return w.dialect.now(column.type.kind as "timestamp");
  return value === null ? "null" : writeCell(w, column, value);
}

/** The next statement of the batch checks the count. */
const guard: Required<Extras>["guard"] = (w, sql, _returning, check) => {
  const checker = new StatementWriter(w.context);
  return [w.finish(sql), checker.finish(`select ${check(checker, "changes()")} as _0`)];
};

/** With a FROM, SQLite computes every new value first. Without, a subquery would see the rows already changed. */
const afterSet = (w: Writer, table: TableSchema): string =>
  w.opaque || w.tables.includes(table) ? " from (select 1) as _u" : "";

export const sqliteExtras: Extras = { guard, writeDefault, afterSet, fitColumns };
