import * as s from "selvedge";
import { autoMigrate } from "selvedge/migrate";
import { beforeAll, beforeEach, expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { codeOf, counted } from "./support.ts";

const notes = s.table("notes", {
  id: s.integer().primaryKey(),
  org: s.varchar(20).notNull(),
  title: s.varchar(20).unique(),
  deletedAt: s.timestamp(),
});

const rows = ["acme", "acme", "other", "ACME", "acme "].map((org, i) => ({
  id: i + 1,
  org,
  title: `t${i + 1}`,
  deletedAt: null,
}));
const idsIn = async (query: PromiseLike<{ id: number }[]>) => (await query).map((row) => row.id).sort();

eachDatabase((target) => {
  const all = () => s.database(target.driver as s.TransactionalDriver);
  const acme = () => all().forRequest({ filters: [s.tenant(notes.org, "acme"), s.softDelete(notes.deletedAt)] });
  const stored = () => all().select().from(notes).orderBy(notes.id);
  beforeAll(async () => void (await autoMigrate(all(), [notes])));
  beforeEach(async () => void (await all().batch([s.deleteFrom(notes).allRows(), s.insert(notes).values(rows)])));

  it("shows a tenant just its rows, in batches and transactions too", async () => {
    const request = acme();
    const built = all().select().from(notes);
    expect(await idsIn(request.run(built))).toEqual([1, 2]);
    expect(await request.batch([built.count()])).toEqual([2]);
    if (!target.transactions) return;
    expect(await request.transaction((tx) => tx.transaction((inner) => inner.run(built.count())))).toBe(2);
  });

  it("gives an inserted row its tenant, and lets an upsert name it", async () => {
    const request = acme();
    await request.insert(notes).values({ id: 6 } as any);
    await request.insert(notes).values({ id: 1, org: "acme", title: "new" }).onConflict(notes.id).doUpdate();
    await request.insert(notes).select(s.select({ id: s.add(notes.id, 10), org: notes.org }).from(notes));
    expect(await idsIn(request.select().from(notes))).toEqual([1, 11, 12, 16, 2, 6]);
    expect((await stored())[0]!.title).toBe("new");
  });

  it("refuses to create or move a row for another tenant, before sending anything", async () => {
    const request = acme();
    const move = s.prepare(
      s
        .update(notes)
        .set({ org: s.param("org") })
        .allRows(),
    );
    const attempts = [
      request.insert(notes).values({ id: 6, org: "other" }),
      request.update(notes).set({ org: "ACME" }).allRows(),
      request
        .update(notes)
        .set({ org: s.upper(notes.org) })
        .allRows(),
      request.run(move, { org: "other" }),
      request.insert(notes).values({ id: 1, org: "acme" }).onConflict(notes.id).doUpdate({ org: "other" }),
    ];
    expect(await counted(target, () => Promise.all(attempts.map(codeOf)))).toEqual([
      attempts.map(() => "FILTER_VIOLATION"),
      0,
    ]);
  });

  it("does not overwrite another tenant's row by an upsert, on any key", async () => {
    const upsert = (id: number, title: string) => acme().insert(notes).values({ id, org: "acme", title });
    expect(await codeOf(upsert(3, "mine").onConflict(notes.id).doUpdate())).toBe("UNIQUE_VIOLATION");
    expect(await codeOf(upsert(9, "t3").onConflict(notes.id).doUpdate())).toBe("UNIQUE_VIOLATION");
    expect(await upsert(3, "mine").onConflict(notes.id).doNothing().returning()).toEqual([]);
    expect(await stored()).toEqual(rows);
  });

  it("still wants a filter of the caller's own on an update or a delete", async () => {
    expect(await codeOf(acme().delete(notes))).toBe("INVALID_QUERY");
    expect(await codeOf(s.restore(acme(), notes, notes.deletedAt))).toBe("INVALID_QUERY");
  });

  it("needs an explicit bypass for raw SQL that can reach a table", async () => {
    const request = acme();
    const [statement, subquery] = [s.sql`select id from notes`, s.sql`select max(id) from notes`];
    expect(await codeOf(request.execute(statement))).toBe("FILTER_VIOLATION");
    expect(await codeOf(request.execute(s.sql`delete from notes`))).toBe("FILTER_VIOLATION");
    expect(await codeOf(request.select({ n: subquery }).from(notes))).toBe("FILTER_VIOLATION");
    expect((await request.execute(statement.unfiltered())).rows).toHaveLength(5);
    expect(await request.select({ n: subquery.unfiltered().as(s.integer()) }).from(notes)).toEqual([
      { n: 5 },
      { n: 5 },
    ]);
  });

  it("marks rows as deleted, shows them when asked, restores them and removes them for good", async () => {
    const request = acme();
    const gone = await request
      .delete(notes)
      .where(notes.id.in([1, 3]))
      .returning()
      .expectRows(1);
    expect(gone).toEqual([{ ...rows[0], deletedAt: expect.any(Date) }]);
    expect(await idsIn(request.select().from(notes))).toEqual([2]);
    expect(await request.update(notes).set({ title: null }).where(notes.id.eq(1))).toEqual({ rowCount: 0 });
    expect(await idsIn(request.select().from(notes).withDeleted())).toEqual([1, 2]);
    expect(await s.restore(request, notes, notes.deletedAt).allRows()).toEqual({ rowCount: 1 });
    expect(await stored()).toEqual(rows);
    await request.delete(notes).allRows().withDeleted();
    expect(await stored()).toEqual(rows.slice(2));
  });

  it("takes any condition as a filter, under any alias, also for rows already in hand", async () => {
    const request = all().forRequest({ filters: [s.rowFilter(notes, (row) => s.or(row.id.eq(1), row.id.eq(3)))] });
    const other = s.alias(notes, "other");
    expect(await idsIn(request.select().from(other).where(other.id.gt(1)))).toEqual([3]);
    const [loaded] = await s.loadRelations(request, [{ org: "acme" }], { same: s.hasMany(notes.org, other.org) });
    expect(loaded!.same).toEqual([rows[0]]);
  });

  it("refuses a filter that would hold nothing back", () => {
    for (const id of [undefined, null, 7]) expect(() => s.tenant(notes.org, id as any)).toThrow(s.SelvedgeError);
    expect(() => s.softDelete(notes.org as any)).toThrow(/nullable timestamp/);
    for (const filters of [[undefined], [notes.org.eq("acme")], s.tenant(notes.org, "acme")]) {
      expect(() => all().forRequest({ filters: filters as any })).toThrow(/filters takes/);
    }
  });
});
