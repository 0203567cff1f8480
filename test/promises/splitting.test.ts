import * as s from "selvedge";
import { autoMigrate } from "selvedge/migrate";
import { expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { edgeRows, keys, samples } from "../values/every-type.ts";
import { codeOf, range, refusal, withTables } from "../values/support.ts";

const nodes = s.table("nodes", {
  id: s.integer().primaryKey().autoIncrement(),
  parent: s.integer().references(() => nodes.id),
  n: s.integer().default(7),
  token: s.uuid().defaultFn(s.uuidV4),
});
const typed: any = s.table("typed", {
  id: s.integer().primaryKey(),
  parent: s.integer().references(() => typed.id),
  ...Object.fromEntries(keys.map((key) => [key, samples[key]!.column])),
});
const texts = s.table("texts", { id: s.integer().primaryKey(), body: s.text(), data: s.bytes() });

eachDatabase((target) => {
  const t = withTables(target, [nodes, typed, texts]);
  /** MySQL has no limit on parameters, and checks a key row by row, so there a parent comes first. */
  const inOrder = <T>(rows: T[]) => (target.family === "mysql" ? rows.toReversed() : rows);
  const narrow = (limits: s.Limits) => s.database({ ...target.driver, limits: { ...target.driver.limits, ...limits } });
  const small = () => narrow(target.family === "mysql" ? { rows: 20 } : { parameters: 100 });

  it.each([10, 51, 3000])("inserts %i rows whose parent comes last", async (size) => {
    const rows = inOrder(
      range(size).map((id) => ({ id, parent: id < size ? size : null, n: id % 2 ? undefined : id })),
    );
    const db = size > 100 ? t.db : small();
    expect(await db.insert(nodes).values(rows).returning({ id: nodes.id, n: nodes.n })).toEqual(
      rows.map(({ id, n = 7 }) => ({ id, n })),
    );
    expect(
      await t.db
        .select({ n: s.countDistinct(nodes.token) })
        .from(nodes)
        .scalar(),
    ).toBe(size);
    await t.db.update(nodes).set({ parent: null }).allRows();
  });

  it("keeps every type exact in such an insert", async () => {
    const rows = inOrder(edgeRows.map((row) => ({ ...row, parent: row.id < 14 ? 14 : null })));
    await small().insert(typed).values(rows);
    expect(await t.db.select().from(typed).orderBy(typed.id)).toStrictEqual(rows.toSorted((a, b) => a.id - b.id));
    await t.db.update(typed).set({ parent: null }).allRows();
  });

  it("shows a subquery the table as it was before the whole insert, or refuses", async () => {
    const n = s.scalar(s.select({ n: s.count() }).from(nodes));
    const insert = small()
      .insert(nodes)
      .values(range(120).map((id) => ({ id: id % 2 ? id + 1000 : undefined, n })));
    if (target.family === "mysql") return expect(await refusal(target, () => insert)).toBe("LIMIT_EXCEEDED");
    await insert;
    expect(await t.db.select({ n: nodes.n, rows: s.count() }).from(nodes).groupBy(nodes.n)).toEqual([
      { n: 0, rows: 120 },
    ]);
  });

  it("counts the rows of a doNothing() of any size", async () => {
    await t.db.insert(texts).values({ id: 1 });
    const insert = small()
      .insert(texts)
      .values(range(150).map((id) => ({ id })))
      .onConflict(texts.id)
      .doNothing();
    expect(await codeOf(() => insert.expectRows(150))).toBe("ROW_COUNT_MISMATCH");
    expect(await insert.expectRows(149)).toEqual({ rowCount: 149 });
  });

  it("walks long values that start alike in order, or refuses where MySQL cannot sort them", async () => {
    const long = (last: number) => ({
      body: "x".repeat(1100) + last,
      data: Uint8Array.from([...range(1100).fill(1), last]),
    });
    const walk = (by: s.Expression) =>
      Array.fromAsync(s.iterate(t.db.select().from(texts).orderBy(by), { size: 1 }), (row) => row.id);
    await t.db.insert(texts).values([1, 2].map((id) => ({ id, ...long(9) })));
    for (const by of [texts.body, texts.data]) expect(await walk(by)).toEqual([1, 2]);
    await t.db.insert(texts).values({ id: 3, ...long(1) });
    for (const by of [texts.body, texts.data]) {
      if (target.family === "mysql") expect(await codeOf(() => walk(by))).toBe("UNSUPPORTED");
      else expect(await walk(by)).toEqual([3, 1, 2]);
    }
  });

  it("stores a raw clock default as it stores any time", async () => {
    const logs = s.table("logs", {
      id: s.integer().primaryKey(),
      at: s.timestamp().notNull().default(s.sql`CURRENT_TIMESTAMP`),
      day: s.date().notNull().default(s.sql`CURRENT_DATE`),
    });
    await autoMigrate(t.db, [logs]);
    await t.db.insert(logs).values([{ id: 1 }, { id: 2, at: new Date(0) }]);
    const { at, day } = await t.db.select().from(logs).where(logs.id.eq(1)).one();
    expect(Math.abs(+at - Date.now())).toBeLessThan(600_000);
    expect(day).toBe(at.toISOString().slice(0, 10));
    expect(await t.db.select().from(logs).where(logs.at.eq(at)).count()).toBe(1);
  });

  it.each(["2026-01-31T23:30:00.001Z", "9999-12-31T23:59:59.999Z", "1200-07-01T23:00:00.000Z"])(
    "computes with %s in a column without a zone",
    async (iso) => {
      const [bare, zoned] = {
        sqlite: ["text", "text"],
        postgres: ["timestamp", "timestamptz"],
        mysql: ["datetime(3)", "datetime(3)"],
      }[target.family];
      await t.db.execute(s.sql.raw(`create table if not exists times (bare ${bare}, zoned ${zoned})`));
      const times = s.table("times", { bare: s.timestamp(), zoned: s.timestamp() });
      const at = new Date(iso);
      await t.db.delete(times).allRows();
      await t.db.insert(times).values({ bare: s.value(at), zoned: at });
      await t.db
        .update(times)
        .set({ bare: s.coalesce(times.zoned, at) })
        .allRows();
      await t.db.update(times).set({ zoned: times.bare }).allRows();
      const both = s.union(s.select({ at: times.bare }).from(times), s.select({ at: times.zoned }).from(times));
      const row = await t.db
        .select({
          ...times,
          either: s.coalesce(times.bare, at),
          latest: s.greatest(times.bare, times.zoned),
          hour: s.datePart(times.bare, "hour"),
          text: s.cast(times.bare, s.text()),
          day: s.cast(times.bare, s.date()),
          same: s.and(
            times.bare.eq(times.zoned),
            times.bare.eq(s.value(at)),
            times.bare.in(s.select({ at: times.zoned }).from(times)),
          ),
        })
        .from(times)
        .one();
      expect(row).toEqual({
        bare: at,
        zoned: at,
        either: at,
        latest: at,
        hour: 23,
        text: iso,
        day: iso.slice(0, 10),
        same: true,
      });
      expect(await t.db.select().from(both)).toEqual([{ at }]);
    },
  );
});
