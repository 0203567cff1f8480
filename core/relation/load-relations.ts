import type { ParamsOf } from "../contracts/param.ts";
import { AT_ONCE, CONTINUES } from "../contracts/plan.ts";
import { fail } from "../errors.ts";
import { checkArguments } from "../expression/arguments.ts";
import type { Handle } from "../query/handle.ts";
import { NO_OPTIONS, PlannedQuery, type Query } from "../query/query.ts";
import type { WithIncluded } from "../query/select.types.ts";
import type { Column } from "../schema/source.ts";
import { branchesOf, childrenOfKeys } from "./levels.ts";
import { Assembler, type Groups, gather, identify, loadStepwise, planTree, summarize } from "./plan-includes.ts";
import { type AnyRelation, linkOf } from "./relation.ts";

/** A key's values in a row, spelled as the database would give them back. */
function keyIn(row: object, key: readonly Column[]): unknown[] {
  return key.map(({ key: name, type }) => {
    const value = typeof row === "object" && row && name in row ? (row as Record<string, unknown>)[name] : undefined;
    if (value === undefined) fail("INVALID_QUERY", `Each row needs its "${name}" for this relation. Select it.`);
    const stored = value === null ? undefined : type.encode(value, "sqlite");
    return stored === undefined ? value : type.decode(stored, "sqlite");
  });
}

/**
 * Gives copies of rows that are already in hand, with their relations. It costs what `include` does, less the first
 * statement.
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
  for (const relation of Object.values(relations)) linkOf(relation, "loadRelations");
  const parents = [...rows];
  return new PlannedQuery(db, NO_OPTIONS, (context) => {
    const { family } = context.dialect;
    const branches = branchesOf(relations, [], 0);
    const wanted = branches.map((branch) => [branch, parents.map((row) => keyIn(row, branch.link.parentKey))] as const);
    const steps = wanted.flatMap(([branch, all]) => {
      const keys = all.filter((key) => !key.includes(null));
      return keys.length ? planTree(context, branch, childrenOfKeys(branch, keys), false, 0) : [];
    });
    const summary = summarize(steps.map((step) => step.plan));
    const stepwise = !context.batches || summary.volatile;
    return {
      ...summary,
      statements: stepwise ? [] : summary.statements,
      course: stepwise ? CONTINUES : AT_ONCE,
      async finish(results, send) {
        const groups: Groups = stepwise ? await loadStepwise(context, wanted, false, send) : new Map();
        if (!stepwise) for (const [i, step] of steps.entries()) gather(groups, step, results[i], family);
        const assembler = new Assembler(groups, family);
        const loaded = parents.map((row, i) => ({
          ...row,
          ...Object.fromEntries(
            wanted.map(([branch, keys]) => [branch.key, assembler.related(branch, identify(keys[i] ?? []))]),
          ),
        }));
        assembler.checkClaimed(branches);
        return loaded as never[];
      },
    };
  });
}
