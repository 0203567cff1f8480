import { writeCell } from "../../compile/change.ts";
import type { Extras } from "../../compile/extras.ts";
import type { InsertNode } from "../../compile/nodes.ts";
import { type InsertRows, isPlain } from "../../compile/plan-insert.ts";
import { StatementWriter } from "../../compile/statement-writer.ts";
import { Param } from "../../contracts/param.ts";
import type { Context, Template } from "../../contracts/plan.ts";
import type { Writer } from "../../contracts/writer.ts";
import { Expression } from "../../expression/expression.ts";

/**
 * Postgres alone does not move its counter past a key that was given. It is moved before the insert, whose other rows
 * then cannot clash; for a computed key, after it.
 */
function advanceSequence(
  context: Context,
  { table }: InsertNode,
  { columns, cells }: InsertRows,
): [before: Template[], after: Template[]] {
  const index = columns.findIndex((column) => column.config.autoIncrement && !column.type.codec);
  const column = columns[index];
  if (!column) return [[], []];
  const { quote } = context.dialect;
  const advance = (highest: (w: Writer) => string): Template[] => {
    const w = new StatementWriter(context);
    const sequence = `pg_get_serial_sequence(${w.bind(quote(table.name))}, ${w.bind(column.name)})`;
    return [
      w.finish(
        `select setval(s, n) from (select ${sequence} as s, ${highest(w)} as n) as _ where case when has_sequence_privilege(s, 'update') and has_sequence_privilege(s, 'usage, select') then n > coalesce(pg_sequence_last_value(s::regclass), 0) end`,
      ),
    ];
  };
  const given = cells.map((row) => row[index]);
  // biome-ignore lint/complexity/useMathMinMax: Math.max takes no bigint
  const highest = (given.filter(isPlain) as bigint[]).reduce((a, b) => (a > b ? a : b), 0n);
  const known = given.filter((cell) => cell instanceof Param || cell === highest);
  return [
    known.length ? advance((w) => `greatest(${known.map((cell) => `${writeCell(w, column, cell)}::bigint`)})`) : [],
    given.some((cell) => cell instanceof Expression)
      ? advance(() => `(select max(${quote(column.name)}) from ${quote(table.name)})`)
      : [],
  ];
}

/** The write becomes a CTE, whose rows the same statement counts. */
const guard: Required<Extras>["guard"] = (w, sql, returning, check) => {
  const counted = "(select count(*) as n from _w) as _g";
  const from = returning ? `_w.* from _w right join ${counted} on true` : `1 from ${counted}`;
  return [w.finish(`with _w as (${sql}${returning ? "" : " returning 1"}) select ${from} where ${check(w, "_g.n")}`)];
};

export const postgresExtras: Extras = { guard, aroundInsert: advanceSequence };
