import type { SelectNode } from "../compile/nodes.ts";
import { shapeOf } from "../compile/shape.ts";
import { columnsIn } from "../compile/sources.ts";
import type { Expression, Order } from "../expression/expression.ts";
import type { Column, SourceInfo } from "../schema/source.ts";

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
