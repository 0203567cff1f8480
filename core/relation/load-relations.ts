import type { Cells } from "../compile/nodes.ts";
import { mapPlan } from "../compile/plan.ts";
import type { ParamsOf } from "../contracts/param.ts";
import { checkArguments } from "../expression/arguments.ts";
import { keep } from "../expression/kept.ts";
import type { Handle } from "../query/handle.ts";
import { NO_OPTIONS, PlannedQuery, type Query } from "../query/query.ts";
import type { WithIncluded } from "../query/select.types.ts";
import { buildRelated } from "./assemble.ts";
import { planLoads } from "./by-keys.ts";
import { keyIn, storeKey } from "./keys.ts";
import { branchesOf } from "./levels.ts";
import { type AnyRelation, linkOf } from "./relation.ts";
import { wantedOf } from "./wanted.ts";

/**
 * Gives copies of rows that are already in hand, with their relations. It is one statement for each relation, and one
 * round trip where the database has batches.
 *
 * @example
 * const written = await db.insert(posts).values({ authorId: 1, title: "Hello" }).returning();
 * const withAuthors = await loadRelations(db, written, { author: postAuthor });
 */
export function loadRelations<Row extends object, I extends Record<string, AnyRelation>>(
  db: Handle,
  rows: readonly Row[],
  relations: I,
): Query<WithIncluded<Row, I>[], ParamsOf<I[keyof I]>> {
  checkArguments(arguments, 3, "loadRelations");
  const included = { ...relations };
  // Any column of the parents may be named by a relation's conditions.
  const known = new Set(
    Object.values(included).flatMap((one) => linkOf(one, "loadRelations").parentKey[0]?.source.columns ?? []),
  );
  const parents = Array.from(rows, (row) => {
    const values = [...known].map(({ key, type }) => [key, keep((row as Cells)?.[key], type)]);
    return { copy: { ...row }, values: { ...row, ...Object.fromEntries(values) } };
  });
  return new PlannedQuery(db, NO_OPTIONS, (context) => {
    const { family } = context.dialect;
    const branches = branchesOf(included, { context, manyParents: true, depth: 0 });
    const loads = branches.map((branch) => {
      const wanted = wantedOf(context, branch, false);
      const keys = parents.map(({ values }) => storeKey(keyIn(values, wanted.columns), wanted.columns, family));
      return [wanted, keys] as const;
    });
    return mapPlan(planLoads(context, loads), (lists) =>
      parents.map(({ copy }, i) => {
        const related = branches.map((branch, b) => [branch.key, buildRelated(branch, lists[b]?.[i] ?? [], family)]);
        return { ...copy, ...Object.fromEntries(related) } as never;
      }),
    );
  });
}
