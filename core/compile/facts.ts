import type { OrderTerm, Term } from "../contracts/tree.ts";
import type { Writer } from "../contracts/writer.ts";
import { BoundValue, Comparison } from "../expression/expression.ts";
import { flatten } from "../expression/logic.ts";
import { Column, type SourceInfo } from "../schema/source.ts";
import { extrasOf } from "./extras.ts";
import type { SelectNode } from "./nodes.ts";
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

/** Whether a term is a column that the schema keeps from being NULL. `optional` names the sources of outer joins. */
export const isNeverNull = (term: Term, optional: readonly string[]): boolean =>
  term instanceof Column && !!term.config.notNull && !optional.includes(term.source.name);

/** Whether these conditions let no row through in which a column is NULL. */
export const excludesNull = (term: Term, conditions: readonly Term[]): boolean =>
  term instanceof Column &&
  comparisonsOf(conditions).some(({ left, right }) => isSameColumn(left, term) || isSameColumn(right, term));

/** Where NULLs must be said to go. Saying it can cost an index, so where there are none the index decides. */
export function nullsFirstIn(w: Writer, term: OrderTerm): boolean | undefined {
  const { expression } = term;
  if (term.native || isNeverNull(expression, w.optional)) return undefined;
  const select = w.selects.at(-1) as SelectNode | undefined;
  if (!select || !(expression.notNull || excludesNull(expression, select.where))) return term.nullsFirst;
  return extrasOf(w).nullsOfIndex?.(w, term, select);
}
