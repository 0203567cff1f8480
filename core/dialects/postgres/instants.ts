import type { Instants } from "../../compile/extras.ts";
import { indexTermsOf } from "../../compile/indexes.ts";
import { Proposed } from "../../compile/plan-insert.ts";
import { writeInline } from "../../compile/statement-writer.ts";
import type { Term } from "../../contracts/tree.ts";
import type { Writer } from "../../contracts/writer.ts";
import { checkComparable } from "../../expression/data-type.ts";
import { BoundValue } from "../../expression/expression.ts";
import { quoteTable } from "../../expression/names.ts";
import { Column } from "../../schema/source.ts";

// A timestamp() may stand on a column without a zone, which holds UTC. Postgres converts between the two kinds in the
// session's zone, so that is spelled out wherever they could meet. Raw SQL is left to mean what its author wrote.

const isInstant = (term: Term): boolean =>
  term.type.kind === "timestamp" && !term.isRaw && !(term instanceof BoundValue && term.inferred);

/** An index on an expression serves only that very expression, and Postgres allows none that depends on a zone. */
const isInIndexedExpression = ({ dialect }: Writer, term: Term): boolean =>
  term instanceof Column &&
  indexTermsOf(term.source.table).some(
    ({ expression }) =>
      !(expression instanceof Column) &&
      writeInline(dialect, (w) => w.write(expression)).includes(dialect.quote(term.name)),
  );

/** SQL that names a value several times, and runs a subquery in it only once. */
const using = (sql: string, write: (value: string) => string): string =>
  sql.includes("select ") && !sql.includes(" over (")
    ? `(select ${write("_v")} from (select ${sql} as _v offset 0) as _i)`
    : write(sql);

/** `value` as the kind that `model` is. The planner folds the model away, so an index on it still serves. */
function inKindOf(w: Writer, model: Term, value: Term): string {
  const { quote } = w.dialect;
  const { table, column } = model.owner;
  const sample =
    model instanceof Column && table
      ? `(select ${quote(column as string)} from ${quoteTable(w.dialect, model.source.table ?? { name: table })})`
      : w.write(model);
  const epoch = `case when false then ${sample} else 'epoch' end`;
  const convert = (sql: string): string => {
    const seconds = `extract(epoch from ${sql})`;
    // An interval is multiplied as a float, which holds the whole seconds and the fraction exactly only apart.
    const finite = `${epoch} + floor(${seconds}) * interval '1 s' + (${seconds} - floor(${seconds})) * interval '1 s'`;
    return `(case ${sql} when 'infinity' then 'infinity' when '-infinity' then '-infinity' else ${finite} end)`;
  };
  return model instanceof Column ? using(w.write(value), convert) : convert(w.write(value));
}

export const instants: Instants = {
  zoned: (w, term, sql) =>
    !isInstant(term) || term instanceof BoundValue || w.scope.inline || isInIndexedExpression(w, term)
      ? sql
      : using(
          sql,
          (value) =>
            `(case when pg_typeof(coalesce(${value}, null)) = 'timestamp'::regtype then ${value}::timestamp at time zone 'utc' else ${value}::timestamptz end)`,
        ),
  compare(w, left, operator, right) {
    const sameColumn = left instanceof Column && right instanceof Column && left.config === right.config;
    if (w.scope.inline || !isInstant(right) || left.isRaw || sameColumn) return undefined;
    // Each side that is a column stands bare once.
    const forms = [
      (left instanceof Column || !(right instanceof Column)) &&
        `${w.write(left)} ${operator} ${inKindOf(w, left, right)}`,
      right instanceof Column && `${inKindOf(w, right, left)} ${operator} ${w.write(right)}`,
    ];
    return `(${forms.filter(Boolean).join(" and ")})`;
  },
  store(w, column, value) {
    if (w.scope.inline || !isInstant(value) || value instanceof Proposed) return undefined;
    checkComparable(value.type, column.type);
    return inKindOf(w, column, value);
  },
};
