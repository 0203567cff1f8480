import type { Context, Operation, Plan } from "../contracts/plan.ts";
import { fail } from "../errors.ts";
import { ABSENT, EVERYTHING } from "../expression/logic.ts";
import { assignmentsOf, planChange, writeAssignments, writeChange } from "./change.ts";
import { extrasOf } from "./extras.ts";
import { checkFits } from "./limits.ts";
import type { FilteredNode } from "./nodes.ts";
import { writeConditions } from "./write-select.ts";

/** An update or a delete, in the database's own SQL. */
export function planNative(context: Context, node: FilteredNode, operation: Operation): Plan {
  const { table, set } = node;
  const statements = writeChange(context, node, (w) => {
    const name = w.dialect.quote(table.name);
    if (extrasOf(w).emulation) w.target = table;
    const head = set
      ? `update ${name} set ${writeAssignments(w, assignmentsOf(context, table, set))}`
      : `delete from ${name}`;
    const first = extrasOf(w).afterSet?.(w, table) ?? "";
    return head + first + writeConditions(w, "where", [...node.where, ...w.filters(node.source, node.withDeleted)]);
  });
  for (const statement of statements) checkFits(statement, context.limits);
  return planChange(context, node, operation, statements);
}

export function planFiltered(context: Context, given: FilteredNode): Plan {
  const { table, where, narrowing } = given;
  const operation = given.set ? "update" : "delete";
  if (!given.allRows && (where.includes(EVERYTHING) || where.every((one) => one === ABSENT))) {
    fail(
      "INVALID_QUERY",
      `This ${operation} on "${table.name}" has no filter, or an empty one. Add where(), or allRows().`,
      {
        table: table.name,
      },
    );
  }
  const softDelete = context.filters?.find((filter) => filter.softDelete && filter.table === table.name)?.softDelete;
  const set = given.set ?? (given.withDeleted ? undefined : softDelete);
  const node = { ...given, set, where: narrowing ? [...where, narrowing] : where };
  return (extrasOf(context).emulation?.change ?? planNative)(context, node, operation);
}
