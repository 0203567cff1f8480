import type { WriteResult } from "../compile/change.ts";
import type { Cells } from "../compile/nodes.ts";
import { combinePlans, mapPlan } from "../compile/plan.ts";
import { planFiltered } from "../compile/plan-filtered.ts";
import { emptySelect, planSelect } from "../compile/plan-select.ts";
import { unfiltered } from "../compile/sources.ts";
import type { Family, Parameter } from "../contracts/dialect.ts";
import type { Context, Plan } from "../contracts/plan.ts";
import type { Writer } from "../contracts/writer.ts";
import { fail } from "../errors.ts";
import { checkArguments } from "../expression/arguments.ts";
import { describe } from "../expression/data-type.ts";
import { type Condition, condition, type Expression } from "../expression/expression.ts";
import { and, not, or } from "../expression/logic.ts";
import { update } from "../query/filtered-write.ts";
import type { Handle } from "../query/handle.ts";
import { insert } from "../query/insert.ts";
import { NO_OPTIONS, PlannedQuery, type Query } from "../query/query.ts";
import { COUNT_ALL } from "../query/subselect.ts";
import { changeOf } from "../query/write.ts";
import { type Column, expose, type SourceInfo } from "../schema/source.ts";
import type { AnyTable } from "../schema/table.types.ts";
import { hasKey, identifyKey, keyIn, type StoredKey, storeKey } from "./keys.ts";
import { type Linked, linkOf } from "./relation.ts";

/** What `sync` changed. */
export interface SyncResult {
  readonly attached: number;
  readonly detached: number;
}

type LinkChange = "attach" | "detach" | "sync";

/** One parent's rows in a junction table, and those of them that a call names. */
interface Links {
  readonly table: AnyTable;
  readonly source: SourceInfo;
  /** The columns of both sides, each once. */
  readonly columns: readonly [Column, ...Column[]];
  readonly rows: readonly Cells[];
  readonly parentId: string;
  readonly ofParent: Condition<never>;
  readonly listed: Condition<never>;
}

/** Takes the keys now, and gives a way to resolve them for a database. */
function linksOf(
  name: LinkChange,
  relation: unknown,
  parent: unknown,
  children: readonly unknown[],
): (family: Family) => Links {
  const { parentKey, childKey, through } = linkOf(relation, name);
  if (!through)
    return fail("INVALID_QUERY", `${name}() takes a manyToMany() relation. For others, update the foreign key.`);
  if (!Array.isArray(children)) fail("INVALID_QUERY", `${name}() takes an array of the related rows.`);
  const source = childKey[0]?.source as SourceInfo;
  const own = keyIn(parent, parentKey, childKey);
  const given = Array.from(children, (child) => keyIn(child, through.targetKey, through.key));
  if ([own, ...given].some((key) => key.includes(null)))
    fail("INVALID_QUERY", `${name}() got a key that is null. Leave that row out.`);
  const sides = [...childKey, ...through.key];

  return (family) => {
    const stored = storeKey(own, childKey, family);
    const distinct = new Map<string, [values: unknown[], key: StoredKey]>();
    for (const values of given) {
      const key = storeKey(values, through.key, family);
      // A composite key can share a column, such as the tenant's, between its two sides.
      const differing = through.key.find(
        (column, i) =>
          childKey.includes(column) &&
          identifyKey([key[i] as Parameter]) !== identifyKey([stored[childKey.indexOf(column)] as Parameter]),
      );
      if (!differing) distinct.set(identifyKey(key), [values, key]);
      else if (name !== "detach") {
        fail(
          "INVALID_QUERY",
          `${describe(differing.owner)} is in both keys, and a row has another value there than its parent. Leave that row out.`,
          differing.owner,
        );
      }
    }
    const keys = [...distinct.values()];
    return {
      table: expose<AnyTable>(source),
      source,
      columns: [...new Set(sides)] as [Column],
      rows: keys.map(([values]) => Object.fromEntries([...own, ...values].map((value, i) => [sides[i]?.key, value]))),
      parentId: source.name + identifyKey(stored),
      ofParent: hasKey(childKey, [stored]) as Condition<never>,
      listed: hasKey(
        through.key,
        keys.map(([, key]) => key),
      ) as Condition<never>,
    };
  };
}

const selectOne = (context: Context, cell: Expression): Plan => planSelect(context, emptySelect({ cell }));

/** Fails if a link is there and hidden from this handle, which the insert would skip without a word. */
function planHiddenCheck(context: Context, { source, ofParent, listed }: Links): Plan {
  const count = (w: Writer, from: SourceInfo): string =>
    `(${w.select({ ...emptySelect(undefined, from), where: [ofParent, listed], withDeleted: true }, [COUNT_ALL])})`;
  const check = condition((w) =>
    w.dialect.assert(`(${count(w, unfiltered(source))} = ${count(w, source)})`, "'selvedge:unique'"),
  );
  return selectOne(context, check);
}

/** What keeps two `sync`s of one parent apart. SQLite has one writer, and MySQL's delete locks the gaps as well. */
const LOCK_OF_PARENT: Record<Family, ((id: string) => string) | undefined> = {
  sqlite: undefined,
  postgres: (id) => `(pg_advisory_xact_lock(hashtextextended(${id}, 0)) is null)`,
  mysql: undefined,
};

function planLinks(context: Context, name: LinkChange, links: Links): Plan<SyncResult> {
  const { table, source, columns, rows, ofParent, listed } = links;
  const filters = context.filters?.filter((filter) => filter.table === source.table?.name) ?? [];
  const adds = name !== "detach" && rows.length > 0;
  const lock = name === "sync" && LOCK_OF_PARENT[context.dialect.family];
  const helpers = [
    ...(lock
      ? [
          selectOne(
            context,
            condition((w) => lock(w.bind(links.parentId))),
          ),
        ]
      : []),
    ...(adds && filters.some((filter) => !filter.softDelete) ? [planHiddenCheck(context, links)] : []),
  ];
  const removal = { ...changeOf(table), where: [ofParent, name === "sync" ? not(listed) : listed], forGood: true };
  const removals = name === "attach" ? [] : [planFiltered(context, removal)];
  // A link that is marked as deleted still holds its key, so it is brought back.
  const marks = source.columns.filter(({ key }) =>
    filters.some(({ softDelete }) => softDelete && Object.hasOwn(softDelete, key)),
  );
  const revive = (): Query =>
    update(table)
      .set(Object.fromEntries(marks.map(({ key }) => [key, null])) as never)
      .where(and(ofParent, listed, or(...marks.map((mark) => mark.isNotNull()))))
      .withDeleted();
  const add = (): Query =>
    insert(table)
      .values(rows)
      .onConflict(...columns)
      .doNothing();
  const additions =
    name === "detach" ? [] : [...(adds && marks.length ? [revive()] : []), add()].map((query) => query.plan(context));

  const plans = [...helpers, ...removals, ...additions];
  const plan = plans[1]
    ? combinePlans(context, name === "attach" ? "insert" : "update", plans)
    : mapPlan(plans[0] as Plan, (only) => [only]);
  return mapPlan(plan, (answers) => {
    const total = (some: readonly Plan[]): number =>
      some.reduce((sum, one) => sum + (answers[plans.indexOf(one)] as WriteResult).rowCount, 0);
    return { attached: total(additions), detached: total(removals) };
  });
}

function changeLinks<R>(
  db: Handle,
  name: LinkChange,
  resolve: (family: Family) => Links,
  answer: (result: SyncResult) => R,
): Query<R, never> {
  return new PlannedQuery(db, NO_OPTIONS, (context) =>
    mapPlan(planLinks(context, name, resolve(context.dialect.family)), answer),
  );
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
  return changeLinks(db, "attach", linksOf("attach", relation, parent, children), ({ attached }) => ({
    rowCount: attached,
  }));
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
  return changeLinks(db, "detach", linksOf("detach", relation, parent, children), ({ detached }) => ({
    rowCount: detached,
  }));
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
  return changeLinks(db, "sync", linksOf("sync", relation, parent, children), (result) => result);
}
