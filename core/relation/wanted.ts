import { isSameColumn } from "../compile/facts.ts";
import { needsOf } from "../compile/plan.ts";
import { needsOfRead } from "../compile/plan-select.ts";
import { declares } from "../compile/sources.ts";
import { probeOf } from "../compile/statement-writer.ts";
import type { Context, Needs } from "../contracts/plan.ts";
import type { ColumnTerm } from "../contracts/tree.ts";
import type { Column } from "../schema/source.ts";
import type { Branch } from "./levels.ts";
import { selectBelow } from "./nested.ts";

/** A branch, with the columns that it needs of each parent: the key, and then those that its conditions name. */
export interface Wanted {
  readonly branch: Branch;
  readonly columns: readonly Column[];
  /** It names a parent's column besides being tied to its key. */
  readonly correlated: boolean;
  readonly withDeleted: boolean;
  readonly needs: Needs;
}

/** Finds what a branch and all below it read. What they may not do is refused here, before anything is sent. */
export function wantedOf(context: Context, branch: Branch, withDeleted: boolean): Wanted {
  const columns = [...branch.link.parentKey];
  const probe = probeOf(context);
  const named: ColumnTerm[] = [];
  selectBelow(probe, { resolve: (column) => `_${named.push(column)}` }, branch.node, branch.outputs);
  const below = branch.branches.map((one) => wantedOf(context, one, withDeleted));
  named.push(...below.flatMap((one) => one.columns).filter(({ source }) => !declares([branch.node], source.name)));
  for (const column of named) if (!columns.some((one) => isSameColumn(one, column))) columns.push(column as Column);
  return {
    branch,
    columns,
    withDeleted,
    correlated: named.length > 0,
    needs: needsOf([needsOfRead(probe), ...below.map((one) => one.needs)]),
  };
}
