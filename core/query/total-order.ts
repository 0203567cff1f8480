import { comparisonsOf, fixedValue, isSameColumn } from "../compile/facts.ts";
import type { SelectNode } from "../compile/nodes.ts";
import { shapeOf } from "../compile/shape.ts";
import { columnsIn } from "../compile/sources.ts";
import { isGrouped } from "../compile/write-select.ts";
import type { Term } from "../contracts/tree.ts";
import { BoundValue, type Expression, type Order } from "../expression/expression.ts";
import { Column, type SourceInfo } from "../schema/source.ts";

export const primaryKeyIn = (source: SourceInfo): Column[] => columnsIn(source, source.table?.primaryKey ?? []);

/** Expressions in which no two of a select's rows are equal, if it is known to have such. */
export function rowIdentity(node: SelectNode): readonly Expression[] | undefined {
  if (node.distinct) return shapeOf(node).outputs;
  if (node.groupBy.length) return node.groupBy;
  const keys = [node.from, ...node.joins.map((join) => join.source)].map((source) =>
    source ? primaryKeyIn(source) : [],
  );
  return keys.every((key) => key.length) ? keys.flat() : undefined;
}

/** The order with its ties broken. The added terms go the way of the last one, so that one index can serve all. */
export function breakTies(order: readonly Order[], identity: readonly Expression[]): Order[] {
  const added = [...new Set(identity)].filter((expression) => !order.some((term) => term.expression === expression));
  return [...order, ...added.map((expression) => (order.at(-1)?.descending ? expression.desc() : expression.asc()))];
}

/**
 * How many terms of an order decide it: after them, no two rows still tie. Those that follow change nothing, and can
 * keep the database from an index. `conditions` hold for every row.
 */
export function decisiveLength(
  node: SelectNode,
  order: readonly Order[],
  conditions: readonly Term[] = node.where,
): number {
  if (isGrouped(node) || node.joins.some(({ kind }) => kind === "right" || kind === "full")) return order.length;
  const comparisons = comparisonsOf(conditions);
  const decides = (terms: readonly Term[]): boolean => {
    const settled: string[] = [];
    const known = (term: Term | undefined): boolean =>
      term instanceof BoundValue ||
      (term instanceof Column &&
        (settled.includes(term.source.name) ||
          terms.some((one) => isSameColumn(one, term)) ||
          !!fixedValue(term, comparisons)));
    return [{ source: node.from, on: undefined }, ...node.joins].every(({ source, on }) => {
      const equalities = comparisonsOf(on ? [on] : []).filter(({ operator }) => operator === "=");
      const joined = (column: Column): boolean =>
        equalities.some(
          ({ left, right }) =>
            (isSameColumn(left, column) && known(right)) || (isSameColumn(right, column) && known(left)),
        );
      // Any number of rows can share a unique key that is NULL.
      const decided = source?.table?.uniqueKeys.some((key) =>
        columnsIn(source, key).every((column) => joined(column) || (column.config.notNull && known(column))),
      );
      return decided && settled.push(source?.name ?? "");
    });
  };
  const expressions = order.map((term) => term.expression);
  return order.findIndex((_, i) => decides(expressions.slice(0, i + 1))) + 1 || order.length;
}

/** A select's order, with just the terms of `identity` that it needs to break its ties. */
export function totalOrder(node: SelectNode, identity: readonly Expression[]): Order[] {
  const order = breakTies(node.orderBy, identity);
  return order.length > node.orderBy.length
    ? order.slice(0, Math.max(node.orderBy.length, decisiveLength(node, order)))
    : order;
}
