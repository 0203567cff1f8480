import type Database from "libsql";
import { contains, verbOf } from "../tokens.ts";
import type { Statement } from "./statements.ts";

const asBytes = (name: string) => `case typeof(${name}) when 'text' then cast(${name} as blob) end`;
const quote = (name: string) => `"${name.replaceAll('"', '""')}"`;

/**
 * The binding reads text only up to a NUL, and the service reads all of it.
 * So once a database may hold such text, results are also read as bytes, and what was cut is put back.
 */
export function readWholeText(db: Database.Database, prepared: Database.Statement, statement: Statement): unknown[][] {
  const { sql, args, tokens } = statement;
  const columns = prepared.columns();
  const all = (query: Database.Statement) => query.raw(true).all(args) as unknown[][];
  let rows: unknown[][];
  let bytes: unknown[][] = [];
  if (contains(tokens, "returning") && tokens[0]?.key !== "explain") {
    const extra = columns.map(({ column }) => (column ? asBytes(quote(column)) : "null"));
    rows = all(db.prepare(`${sql}, ${extra}`));
    bytes = rows.map((row) => row.splice(columns.length));
  } else {
    rows = all(prepared);
    if (["select", "values"].includes(verbOf(tokens)) && rows.some((row) => row.some((c) => typeof c === "string"))) {
      const names = columns.map((_, at) => `c${at}`);
      bytes = all(db.prepare(`with whole_text(${names}) as (${sql}) select ${names.map(asBytes)} from whole_text`));
    }
  }
  return rows.map((row, y) =>
    row.map((cell, x) => {
      const whole = typeof cell === "string" ? bytes[y]?.[x]?.toString() : undefined;
      return whole?.startsWith(`${cell}\0`) ? whole : cell;
    }),
  );
}
