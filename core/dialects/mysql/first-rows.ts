import { excludesNull } from "../../compile/facts.ts";
import type { SelectNode } from "../../compile/nodes.ts";
import { shapeOf } from "../../compile/shape.ts";
import { probeOf } from "../../compile/statement-writer.ts";
import { isGrouped } from "../../compile/write-select.ts";
import type { Context } from "../../contracts/plan.ts";
import { condition } from "../../expression/expression.ts";
import { Column } from "../../schema/source.ts";

/**
 * A descending index has the primary key ascending behind it. For an order in which both go one way, MySQL would sort
 * all rows rather than just the ties, so the values that the limit can reach are first taken from that index.
 */
export function narrowToLimit(context: Context, node: SelectNode): SelectNode {
  const { limit, offset = 0, from } = node;
  const [first, second] = node.orderBy;
  const column = first?.expression;
  if (!first || !(column instanceof Column) || first.descending !== second?.descending) return node;
  if (
    typeof limit !== "number" ||
    typeof offset !== "number" ||
    node.joins.length ||
    node.lock ||
    node.links ||
    isGrouped(node)
  )
    return node;
  const endsIndex = from?.table?.constraints.some((one) => {
    const last = one.kind === "index" ? one.terms.at(-1) : undefined;
    return last?.descending && last.expression instanceof Column && last.expression.name === column.name;
  });
  if (!endsIndex || !(column.config.notNull || excludesNull(column, node.where))) return node;
  const probe = probeOf(context);
  probe.select(node, [column, ...shapeOf(node).outputs]);
  if (probe.volatile || probe.windowed || probe.aggregates) return node;
  const reach = { ...node, orderBy: [first], limit: Math.min(limit + offset, Number.MAX_SAFE_INTEGER), offset: 0 };
  const reachable = condition((w) => `(${w.write(column)} in (select _0 from (${w.select(reach, [column])}) as _i))`);
  return { ...node, links: [reachable] };
}
