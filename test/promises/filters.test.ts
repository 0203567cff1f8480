import * as s from "selvedge";
import { beforeEach, describe, expect, it } from "vitest";
import { allowingCycles, eachDatabase } from "../support/databases.ts";
import { codeOf, refusal, withTables } from "../values/support.ts";

const docs = s.table("docs", {
  id: s.integer().primaryKey(),
  org: s.integer().notNull(),
  team: s.integer(),
  deletedAt: s.timestamp(),
});
const members = s.table("members", { id: s.integer().primaryKey(), team: s.integer(), deletedAt: s.timestamp() });
const tree = s.table("tree", {
  id: s.integer().primaryKey(),
  parent: s.integer().references(() => tree.id, { onDelete: "cascade" }),
});
const docMembers = s.hasMany(docs.team, members.team);
const soft = [s.softDelete(docs.deletedAt), s.softDelete(members.deletedAt)];
const gone = new Date(0);
const idsOf = async (query: PromiseLike<{ id: number }[]>) => (await query).map(({ id }) => id).sort();

eachDatabase((target) => {
  const t = withTables(target, [docs, members]);
  const handle = (...filters: s.RowFilter[]) => t.db.forRequest({ filters });
  const everyDoc = () => t.db.select({ id: docs.id }).from(docs);
  beforeEach(async () => {
    await t.db.insert(docs).values([
      { id: 1, org: 1, team: 1 },
      { id: 2, org: 2, team: 2 },
      { id: 3, org: 1, team: 3, deletedAt: gone },
    ]);
    await t.db.insert(members).values([
      { id: 1, team: 1 },
      { id: 2, team: 2, deletedAt: gone },
    ]);
  });

  describe("a query keeps the filters of the handle that built it", () => {
    const org = () => handle(s.tenant(docs.org, 1), ...soft);
    const own = () => org().select({ id: docs.id }).from(docs);

    it("in run(), a batch, a transaction and when prepared", async () => {
      expect(await idsOf(t.db.run(own()))).toEqual([1]);
      expect(await idsOf(t.db.run(s.prepare(own())))).toEqual([1]);
      expect(await t.db.batch([own(), everyDoc().count(), own().count()])).toEqual([[{ id: 1 }], 3, 1]);
      if (target.transactions) expect(await t.db.transaction((tx: s.Handle) => tx.run(own()))).toEqual([{ id: 1 }]);
      expect(await t.db.batch([org().delete(docs).allRows()])).toEqual([{ rowCount: 1 }]);
      expect(await idsOf(everyDoc().where(docs.deletedAt.isNotNull()))).toEqual([1, 3]);
      expect(await refusal(target, () => t.db.run(org().execute(s.sql`select 1`)))).toBe("FILTER_VIOLATION");
    });

    it("as a subquery of any kind, without lending them to the query around it", async () => {
      const derived = own().as("derived");
      const named = s.cte("named", own());
      const both = s.unionAll(own(), s.select({ id: docs.id }).from(docs).where(docs.id.eq(2)));
      expect(await idsOf(everyDoc().where(docs.id.notIn(own())))).toEqual([2, 3]);
      expect(await idsOf(t.db.select().from(derived))).toEqual([1]);
      expect(await idsOf(t.db.select().from(named))).toEqual([1]);
      expect(await idsOf(t.db.select().from(both))).toEqual([1, 2]);
      expect(await t.db.delete(docs).where(docs.id.in(own()))).toEqual({ rowCount: 1 });
    });

    it("on top of those of the handle that runs it", async () => {
      const other = handle(s.tenant(docs.org, 2));
      expect(await other.run(own())).toEqual([]);
      expect(await refusal(target, () => other.run(org().insert(docs).values({ id: 9, org: 1 })))).toBe(
        "FILTER_VIOLATION",
      );
    });
  });

  it.each(["other", "members", "MEMBERS"])(
    "holds a row filter through the alias %s, however it names the row",
    async (name) => {
      const other = s.alias(docs, name);
      const conditions = [
        () => docs.team.eq(1),
        () => s.some(docMembers),
        (row: any) => s.exists(s.select().from(members).where(members.team.eq(row.team))),
      ];
      for (const condition of conditions) {
        const db = handle(s.rowFilter(docs, condition), ...soft);
        expect(await db.select({ id: other.id }).from(docs).crossJoin(other)).toEqual([{ id: 1 }]);
      }
    },
  );

  it("never lets withDeleted() into a row filter", async () => {
    const db = handle(
      s.rowFilter(docs, (row) => row.team.in(s.select({ team: members.team }).from(members))),
      ...soft,
    );
    expect(await idsOf(db.select().from(docs).withDeleted())).toEqual([1]);
    expect(await db.update(docs).set({ org: 5 }).allRows().withDeleted()).toEqual({ rowCount: 1 });
    expect(await db.delete(docs).allRows().withDeleted()).toEqual({ rowCount: 1 });
  });

  it("matches a tenant exactly in a column that ignores case", async () => {
    const type = {
      sqlite: "text collate nocase",
      postgres: "text collate blind",
      mysql: "varchar(20) collate utf8mb4_general_ci",
    }[target.family];
    if (target.family === "postgres") {
      const [{ n }] = (await t.db.execute(s.sql`select count(*) as n from pg_collation where collprovider = 'i'`))
        .rows as [any];
      // PGlite may come without ICU, and then has no collation that ignores case.
      await t.db.execute(
        s.sql.raw(
          `create collation blind ${+n ? "(provider = icu, locale = 'und-u-ks-level2', deterministic = false)" : 'from "C"'}`,
        ),
      );
    }
    await t.db.execute(s.sql.raw(`create table notes (id integer primary key, org ${type} not null)`));
    const notes = s.table("notes", { id: s.integer().primaryKey(), org: s.varchar(20).notNull() });
    await t.db.insert(notes).values(["acme", "ACME", "acme "].map((org, id) => ({ id, org })));
    const db = handle(s.tenant(notes.org, "acme"));
    expect(await db.select().from(notes)).toEqual([{ id: 0, org: "acme" }]);
    expect(await codeOf(() => db.insert(notes).values({ id: 1, org: "acme" }).onConflict(notes.id).doUpdate())).toBe(
      "UNIQUE_VIOLATION",
    );
    expect(await db.delete(notes).allRows()).toEqual({ rowCount: 1 });
  });

  it("takes the tenant's own id from value(), and no other", async () => {
    const copy = (org: number) =>
      handle(s.tenant(docs.org, 7))
        .insert(docs)
        .select(s.select({ id: s.add(members.id, 10), org: s.value(org) }).from(members));
    expect(await copy(7)).toEqual({ rowCount: 2 });
    expect(await refusal(target, () => copy(8))).toBe("FILTER_VIOLATION");
  });

  const teams = s.select({ team: members.team }).from(members);
  const named = s.cte("named", teams);
  const conditions = {
    subquery: docs.team.in(teams),
    cte: docs.team.in(s.select().from(named)),
    relation: s.some(docMembers),
  };
  it.each(Object.entries(conditions))(
    "finds the same rows in a select, an update and a delete through a %s",
    async (_, condition) => {
      const db = handle(...soft);
      const update = db.update(docs).set({ org: 5 }).where(condition);
      expect(await idsOf(db.select().from(docs).where(condition))).toEqual([1]);
      expect(await idsOf(update.returning())).toEqual([1]);
      expect(await idsOf(db.select().from(docs).where(condition).withDeleted())).toEqual([1, 2]);
      expect(await idsOf(update.withDeleted().returning())).toEqual([1, 2]);
      expect(await db.delete(docs).where(condition).withDeleted()).toEqual({ rowCount: 2 });
    },
  );

  it("gives each reader of one CTE the rows that it may see", async () => {
    const all = s.select().from(named).withDeleted();
    const query = handle(...soft)
      .select({ id: docs.id })
      .from(docs)
      .where(docs.team.in(all))
      .where(docs.team.notIn(s.select().from(named)));
    expect(await query).toEqual([{ id: 2 }]);
  });

  it("counts and returns the rows that a delete matches, also those that its cascade reaches first", async () => {
    await t.db.execute(
      s.sql`create table tree (id integer primary key, parent integer, foreign key (parent) references tree (id) on delete cascade)`,
    );
    const fill = () => t.db.insert(tree).values([{ id: 1 }, { id: 2, parent: 1 }, { id: 3, parent: 2 }]);
    const both = t.db.delete(tree).where(tree.id.in([1, 2]));
    await fill();
    expect(await codeOf(() => both.expectRows(1))).toBe("ROW_COUNT_MISMATCH");
    expect(await both.expectRows(2)).toEqual({ rowCount: 2 });
    await fill();
    expect(await idsOf(both.returning())).toEqual([1, 2]);
    expect(await t.db.select().from(tree)).toEqual([]);
  });

  const absent = s.optional(undefined, () => members.id.eq(1));
  const nobody = s.cte("nobody", teams.where(absent));
  const peers = s.alias(members, "peers");
  const leftOut = {
    every: s.every(docMembers, absent),
    some: s.some(docMembers, absent),
    none: s.none(docMembers.where(absent)),
    in: docs.team.in(teams.where(absent)),
    cte: docs.team.in(s.select().from(nobody)),
    exists: s.exists(teams.where(s.and(members.team.eq(docs.team), absent))),
    correlatedCte: s.exists(s.select().from(nobody).where(nobody.team.eq(docs.team))),
    join: s.exists(teams.innerJoin(peers, s.and(peers.id.eq(members.id), absent)).where(members.team.eq(docs.team))),
    count: s.countOf(docMembers.where(absent)).gt(0),
    not: s.not(s.some(docMembers, s.and())),
    or: s.or(docs.id.eq(1), s.every(docMembers, absent)),
  };
  it.each(Object.entries(leftOut))(
    "takes a write as unfiltered when its conditions are left out within %s",
    async (_, condition) => {
      const db = handle(s.tenant(docs.org, 1), ...soft);
      expect(await refusal(target, () => db.delete(docs).where(condition))).toBe("INVALID_QUERY");
      expect(await refusal(target, () => t.db.update(docs).set({ org: 5 }).where(condition).where(absent))).toBe(
        "INVALID_QUERY",
      );
      const found = await everyDoc().where(condition).where(docs.id.eq(1)).count();
      expect(await t.db.delete(docs).where(condition).where(docs.id.eq(1))).toEqual({ rowCount: found });
    },
  );

  it("takes a condition in a join or a derived table as a filter", async () => {
    const first = teams.where(members.id.eq(1)).as("first");
    const joined = teams.innerJoin(peers, s.and(peers.id.eq(members.id), peers.id.eq(1)));
    for (const inner of [s.select().from(first), joined] as (typeof teams)[]) {
      expect(
        await t.db
          .update(docs)
          .set({ org: 5 })
          .where(docs.team.in(inner.where(absent))),
      ).toEqual({ rowCount: 1 });
    }
  });

  it("takes a relation that has no condition at all as a filter", async () => {
    expect(await t.db.delete(docs).where(s.none(docMembers)).where(absent)).toEqual({ rowCount: 1 });
  });
}, allowingCycles);
