import type { Term } from "../contracts/tree.ts";
import { BoundValue, Comparison } from "../expression/expression.ts";
import { flatten } from "../expression/logic.ts";
import type { SourceInfo } from "../schema/source.ts";
import { Column } from "../schema/source.ts";
import { columnsIn } from "./sources.ts";

// What a query's conditions prove about its rows. The compiler leaves out a clause that cannot change the answer.

/** The comparisons that every row passes. */
export const comparisonsOf = (conditions: readonly Term[]): Comparison[] =>
  flatten(conditions).filter((term) => term instanceof Comparison);

/** One column can have several objects, such as a row filter's own. */
export const isSameColumn = (a: Term | undefined, b: Term): boolean =>
  a === b || (a instanceof Column && b instanceof Column && a.name === b.name && a.source.name === b.source.name);

/** The value that a term is compared equal to, if any. */
export const fixedValue = (term: Term, comparisons: readonly Comparison[]): BoundValue | undefined =>
  comparisons.find(
    ({ left, operator, right }) => operator === "=" && right instanceof BoundValue && isSameColumn(left, term),
  )?.right as BoundValue | undefined;

/** Whether the conditions let through one row of a source at most. */
export function fixesKey(source: SourceInfo, conditions: readonly Term[]): boolean {
  const comparisons = comparisonsOf(conditions);
  return !!source.table?.uniqueKeys.some((key) =>
    columnsIn(source, key).every((column) => fixedValue(column, comparisons)),
  );
}
