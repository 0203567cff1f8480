import type { WriteResult } from "../compile/change.ts";
import { combinePlans, mapPlan } from "../compile/plan.ts";
import { fail } from "../errors.ts";
import { checkArguments } from "../expression/arguments.ts";
import type { Condition } from "../expression/expression.ts";
import { junction, not } from "../expression/logic.ts";
import type { Handle } from "../query/handle.ts";
import { derive, type Query } from "../query/query.ts";
import { type Column, expose, type SourceInfo } from "../schema/source.ts";
import type { AnyTable } from "../schema/table.types.ts";
import { keyIn } from "./load-relations.ts";
import { identify } from "./plan-includes.ts";
import { allEqual, type Linked, linkOf } from "./relation.ts";

/** What `sync` changed. */
export interface SyncResult {
  readonly attached: number;
  readonly detached: number;
}

/** The queries on one parent's rows in a junction table. */
function linksOf(name: string, db: Handle, relation: unknown, parent: unknown, children: readonly unknown[]) {
  const { parentKey, childKey, through } = linkOf(relation, name);
  if (!through)
    return fail("INVALID_QUERY", `${name}() takes a manyToMany() relation. For others, update the foreign key.`);
  const table = expose<AnyTable>(childKey[0]?.source as SourceInfo);
  const own = keyIn(parent as object, parentKey);
  const all = children.map((child) => keyIn(child as object, through.targetKey));
  const keys = [...new Map(all.map((key) => [identify(key), key])).values()];
  const columns = [...childKey, ...through.key] as [Column, ...Column[]];
  const [single, second] = through.key;
  const listed: Condition =
    single && !second
      ? single.in(keys.flat() as never[])
      : junction(
          " or ",
          keys.map((key) => allEqual(through.key, key)),
        );
  const rows = keys.map((key) => Object.fromEntries([...own, ...key].map((value, i) => [columns[i]?.key, value])));
  return {
    listed,
    // A composite key can share a column, such as the tenant's, between its two sides.
    add: (): Query<WriteResult, never> =>
      db
        .insert(table)
        .values(rows)
        .onConflict(...([...new Set(columns)] as typeof columns))
        .doNothing(),
    // A link that was only marked as deleted would keep the same one from being added again.
    remove: (which: Condition): Query<WriteResult, never> =>
      db
        .delete(table)
        .where(allEqual(childKey, own) as Condition<never>)
        .where(which as Condition<never>)
        .withDeleted(),
  };
}

/**
 * Links rows to a parent, and counts the links that are new. The junction table needs a unique key on its two sides.
 *
 * @example
 * await attach(db, postTags, { id: 1 }, [{ id: 7 }, { id: 8 }]);
 */
export function attach<P, C>(
  db: Handle,
  relation: Linked<P, C>,
  parent: NoInfer<P>,
  children: readonly NoInfer<C>[],
): Query<WriteResult, never> {
  checkArguments(arguments, 4, "attach", "Pass one array");
  return linksOf("attach", db, relation, parent, children).add();
}

/**
 * Removes the links between a parent and these rows. The rows themselves stay.
 *
 * @example
 * await detach(db, postTags, { id: 1 }, [{ id: 7 }]);
 */
export function detach<P, C>(
  db: Handle,
  relation: Linked<P, C>,
  parent: NoInfer<P>,
  children: readonly NoInfer<C>[],
): Query<WriteResult, never> {
  checkArguments(arguments, 4, "detach", "Pass one array");
  const { remove, listed } = linksOf("detach", db, relation, parent, children);
  return remove(listed);
}

/**
 * Makes these rows a parent's only ones, atomically. Links that stay are not touched.
 *
 * @example
 * const { attached, detached } = await sync(db, postTags, { id: 1 }, [{ id: 8 }, { id: 9 }]);
 */
export function sync<P, C>(
  db: Handle,
  relation: Linked<P, C>,
  parent: NoInfer<P>,
  children: readonly NoInfer<C>[],
): Query<SyncResult, never> {
  checkArguments(arguments, 4, "sync", "Pass one array");
  const { add, remove, listed } = linksOf("sync", db, relation, parent, children);
  const queries = [remove(not(listed)), add()];
  return derive(queries[0] as Query, (context) =>
    mapPlan(
      combinePlans(
        context,
        "update",
        queries.map((query) => query.plan(context)),
      ),
      (answers) => {
        const [detached, attached] = answers as [WriteResult, WriteResult];
        return { attached: attached.rowCount, detached: detached.rowCount };
      },
    ),
  );
}
