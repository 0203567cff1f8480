import type { Result } from "../database/driver.ts";
import type { SelectNode } from "../query/nodes.ts";
import { type Context, checkFits, type Plan } from "./plan.ts";
import { readRows, type Shape, shapeOf } from "./shape.ts";
import { writeSelect } from "./write-select.ts";
import { Writer } from "./writer.ts";

/** A select without its relations. */
export function planSelect(context: Context, node: SelectNode, shape: Shape = shapeOf(node)): Plan<unknown[]> {
  const w = new Writer(context);
  const statement = checkFits(w.finish(writeSelect(w, node, shape, true)), context.limits);
  const { root } = shape;
  const { family } = w;
  return {
    operation: "select",
    statements: [statement],
    writes: false,
    tables: w.opaque ? undefined : w.tables,
    primary: w.locks,
    locks: w.locks,
    volatile: w.volatile,
    // Stated, so that binding a copy changes its values and not its layout.
    once: false,
    finish: (results) => readRows(root, (results[0] as Result).rows, family),
  };
}

const NONE: readonly never[] = [];

export const emptySelect = (selection?: SelectNode["selection"], from?: SelectNode["from"]): SelectNode => ({
  selection,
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
});
