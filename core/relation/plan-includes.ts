import { fixesKey } from "../compile/facts.ts";
import type { SelectNode } from "../compile/nodes.ts";
import { mapPlan } from "../compile/plan.ts";
import type { RawRow } from "../compile/shape.ts";
import { writeSelect } from "../compile/write-select.ts";
import type { Context, Plan } from "../contracts/plan.ts";
import { hasCode } from "../errors.ts";
import { isLimited } from "../query/subselect.ts";
import { rowIdentity, totalOrder } from "../query/total-order.ts";
import { buildRows } from "./assemble.ts";
import { planKeyed } from "./by-keys.ts";
import { FEW_PARENTS, type Level, levelOf, refuseStranger, unnested } from "./levels.ts";
import { hasDerivedLists } from "./nested.ts";
import { planTree } from "./plan-tree.ts";

/** The top's rows, with whatever is not nested in them loaded by their keys. */
function planTopFirst(context: Context, top: Level): Plan<RawRow[]> {
  const { node, marked } = top;
  // A read that has waited for a lock must see its relations as they are afterwards.
  const apart = node.lock || node.distinct;
  const level = apart ? unnested(top) : top;
  return planKeyed(context, level, [], (w, outputs) =>
    w.within({ rewrites: true, outer: { depth: 0, resolve: refuseStranger } }, () =>
      writeSelect(w, node, { outputs, marked }, true),
    ),
  );
}

export function planIncludes(context: Context, given: SelectNode): Plan<unknown[]> {
  const { family } = context.dialect;
  const { from, joins, where, limit, orderBy } = given;
  // The primary key breaks the ties that a limit falls among.
  const node =
    isLimited(given) && orderBy.length && !given.distinct && !given.ordersTotally
      ? { ...given, orderBy: totalOrder(given, rowIdentity(given) ?? []) }
      : given;
  const few = (typeof limit === "number" && limit <= FEW_PARENTS) || (from && !joins.length && fixesKey(from, where));
  const topOf = (flat: boolean): Level => levelOf(node, { context, manyParents: !few, flat, depth: 0 });
  const top = topOf(false);
  let plan: Plan<RawRow[]> | undefined;
  try {
    if (!node.lock && hasDerivedLists(family)) plan = planTree(context, top, () => topOf(true));
  } catch (error) {
    // Together the levels can be too long for one statement.
    if (!hasCode(error, "LIMIT_EXCEEDED")) throw error;
  }
  return mapPlan(plan ?? planTopFirst(context, top), (rows) => buildRows(top, rows, family));
}
