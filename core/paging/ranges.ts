import type { Family, Parameter } from "../contracts/dialect.ts";
import type { Writer } from "../contracts/writer.ts";
import { isWide } from "../expression/data-type.ts";
import { Comparison, type Expression, type Order, storedValue } from "../expression/expression.ts";
import { junction } from "../expression/logic.ts";

// The rows that come after a cursor, as ranges that an index can each seek to.

/** One term of an order, with the cursor's value for it. */
export interface Step extends Order {
  readonly value: Parameter;
  readonly nullable: boolean;
}

/** Some of the rows. Within a range that is `level`, the first term has one value and need not be sorted by. */
export interface RowRange {
  readonly condition: Expression;
  readonly level?: boolean;
}

/** MySQL seeks by the spelled-out conditions, and would not by a comparison of rows. */
const SEEKS_BY_ROW: Record<Family, boolean> = { sqlite: true, postgres: true, mysql: false };

const edgeOf = ({ value, expression }: Step): Expression => storedValue(value, expression.type);

export const anyOf = (ranges: readonly RowRange[]): Expression =>
  junction(
    " or ",
    ranges.map((range) => range.condition),
  );

/** How many leading terms can be compared as one row, by which the database seeks past the ties of the first. */
function rowLength(steps: readonly Step[], family: Family): number {
  const descending = steps[0]?.descending;
  const end = steps.findIndex(
    (step, i) =>
      step.descending !== descending ||
      step.value === null ||
      isWide(step.expression.type) ||
      (i > 0 && step.nullable && !step.nullsFirst),
  );
  return SEEKS_BY_ROW[family] ? (end < 0 ? steps.length : end) : 0;
}

/** The ranges after the steps' values, in their order. */
export function rangesAfter(
  steps: readonly Step[],
  family: Family,
  edges: readonly Expression[] = steps.map(edgeOf),
): RowRange[] {
  const [first, ...later] = steps;
  if (!first) return [];
  const { expression, value, descending, nullsFirst, nullable } = first;
  const [edge] = edges as [Expression];
  const tied = later.length ? anyOf(rangesAfter(later, family, edges.slice(1))) : undefined;
  const ties: RowRange[] = tied
    ? [
        {
          condition: junction(" and ", [value === null ? expression.isNull() : expression.eq(edge), tied]),
          level: true,
        },
      ]
    : [];
  if (value === null) return [...ties, ...(nullsFirst ? [{ condition: expression.isNotNull() }] : [])];
  const beyond = { condition: descending ? expression.lt(edge) : expression.gt(edge) };
  const nulls = nullable && !nullsFirst ? [{ condition: expression.isNull(), level: true }] : [];
  // With few values, the ties are most of the table.
  if (!tied || expression.type.values || expression.type.kind === "boolean") return [...ties, beyond, ...nulls];
  const exact = anyOf([beyond, ...ties]);
  const length = rowLength(steps, family);
  if (length < 2)
    return [
      { condition: junction(" and ", [descending ? expression.lte(edge) : expression.gte(edge), exact]) },
      ...nulls,
    ];
  const whole = length === steps.length;
  const write = (w: Writer): string => {
    const [terms, values] = [steps.map((step) => step.expression), edges].map((list) => w.list(list.slice(0, length)));
    const row = `(${terms}) ${descending ? "<" : ">"}${whole ? "" : "="} (${values})`;
    // SQLite would seek by the first term alone if it could see into the exact condition.
    return whole ? `(${row})` : `(${row} and coalesce(${w.write(exact)}, false))`;
  };
  return [{ condition: new Comparison(write, expression, "row") }, ...nulls];
}
