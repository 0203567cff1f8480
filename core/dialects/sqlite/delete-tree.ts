import { writeCountCheck } from "../../compile/checks.ts";
import type { FilteredNode } from "../../compile/nodes.ts";
import { matches, planNative } from "../../compile/plan-filtered.ts";
import { emptySelect, planSelect } from "../../compile/plan-select.ts";
import { unfiltered } from "../../compile/sources.ts";
import type { Context, Plan } from "../../contracts/plan.ts";
import { Expression } from "../../expression/expression.ts";
import { integerType } from "../../expression/scalar-types.ts";

/** SQLite neither counts nor returns a row that matches, once the cascade from its parent has taken it. So they are read first. */
export function deleteTree(context: Context, node: FilteredNode): Plan {
  const { returning, expected, source, withDeleted = false } = node;
  const plain = planNative(context, { ...node, returning: undefined, expected: undefined }, "delete");
  const matching = { ...emptySelect(returning, unfiltered(source)), where: [matches(node)], withDeleted };
  const count = new Expression(
    integerType,
    (w) =>
      `(case when ${expected === undefined ? 1 : writeCountCheck(w, "rows", "count(*)", expected)} then count(*) end)`,
  );
  const reads = [
    planSelect(context, { ...matching, selection: { rowCount: count } }),
    ...(returning ? [planSelect(context, matching)] : []),
  ];
  // A condition that changes between statements would read other rows than it deletes.
  if (reads[0]?.volatile) return planNative(context, node, "delete");
  return {
    ...plain,
    statements: [...reads.flatMap((read) => read.statements), ...plain.statements],
    main: reads.length,
    finish(results, send) {
      const rows = reads.at(-1)?.finish(results.slice(reads.length - 1), send) as unknown[];
      return returning ? rows : rows[0];
    },
  };
}
