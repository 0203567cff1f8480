import type { Family, Parameter } from "../contracts/dialect.ts";
import { isWide } from "../expression/data-type.ts";
import type { Order } from "../expression/expression.ts";
import { condition, type Expression, storedValue } from "../expression/expression.ts";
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

/** A redundant bound on the leading terms that go one way, which lets the database seek past the ties of the first. */
function rowBound(steps: readonly Step[], edges: readonly Expression[], family: Family): Expression[] {
  const descending = steps[0]?.descending;
  const end = steps.findIndex(
    (step, i) =>
      step.descending !== descending ||
      step.value === null ||
      isWide(step.expression.type) ||
      (i > 0 && step.nullable && !step.nullsFirst),
  );
  const run = steps.slice(0, end < 0 ? undefined : end).map((step) => step.expression);
  if (run.length < 2 || !SEEKS_BY_ROW[family]) return [];
  return [condition((w) => `((${w.list(run)}) ${descending ? "<=" : ">="} (${w.list(edges.slice(0, run.length))}))`)];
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
  const from = descending ? expression.lte(edge) : expression.gte(edge);
  return [
    { condition: junction(" and ", [from, ...rowBound(steps, edges, family), anyOf([beyond, ...ties])]) },
    ...nulls,
  ];
}
