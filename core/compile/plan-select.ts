import type { Result } from "../contracts/driver.ts";
import { AT_ONCE, type Context, LOCKS, type Plan, READS } from "../contracts/plan.ts";
import { copyData } from "../expression/kept.ts";
import { checkFits } from "./limits.ts";
import type { SelectNode } from "./nodes.ts";
import { readRows, type Shape, shapeOf } from "./shape.ts";
import { StatementWriter } from "./statement-writer.ts";
import { writeSelect } from "./write-select.ts";

/** A select without its relations. */
export function planSelect(context: Context, node: SelectNode, shape: Shape = shapeOf(node)): Plan<unknown[]> {
  const w = new StatementWriter(context);
  const statement = checkFits(w.finish(writeSelect(w, node, shape, true)), context.limits);
  const { root } = shape;
  const { family } = w;
  return {
    operation: "select",
    statements: [statement],
    access: w.locks ? LOCKS : READS,
    course: AT_ONCE,
    tables: w.opaque ? undefined : w.tables,
    volatile: w.volatile,
    // Stated, so that binding a copy changes its values and not its layout.
    once: false,
    finish: (results) => readRows(root, (results[0] as Result).rows, family),
  };
}

const NONE: readonly never[] = [];

export const emptySelect = (
  selection?: SelectNode["selection"],
  from?: SelectNode["from"],
  filters?: SelectNode["filters"],
): SelectNode => ({
  selection: copyData(selection),
  from,
  joins: NONE,
  where: NONE,
  groupBy: NONE,
  having: NONE,
  orderBy: NONE,
  limit: undefined,
  offset: undefined,
  distinct: false,
  lock: undefined,
  withDeleted: false,
  include: undefined,
  filters,
});
