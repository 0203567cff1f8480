import { createClient } from "@libsql/client";
import {
  alias,
  count,
  cte,
  type Database,
  database,
  explain,
  hasMany,
  index,
  integer,
  max,
  offsetPage,
  param,
  prepare,
  type Query,
  select,
  sql,
  table,
  tenant,
  varchar,
} from "selvedge";
import { libsql } from "selvedge/libsql";
import { autoMigrate } from "selvedge/migrate";
import { assertNoScan } from "selvedge/testing";
import { beforeAll, describe, expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";

const shops = table("shops", { id: integer().primaryKey(), name: varchar(20).notNull() });
const sales = table(
  "all sales",
  { id: integer().primaryKey(), shopId: integer().notNull(), day: integer().notNull(), total: integer().notNull() },
  (t) => [index("by_shop").on(t.shopId), index("by_day").on(t.day)],
);
const SALES = "all sales";
const range = (length: number) => Array.from({ length }, (_, i) => i + 1);

it("refuses to explain a write on an embedded libSQL, which would commit nothing after it", async () => {
  const db = database(libsql(createClient({ url: ":memory:" })));
  await autoMigrate(db, [shops]);
  await expect(explain(db.delete(shops).where(shops.id.eq(1)))).rejects.toMatchObject({ code: "UNSUPPORTED" });
  expect((await explain(db.select().from(shops))).scans).toEqual(["shops"]);
  await db.close();
});

eachDatabase((target) => {
  let db: Database;
  const all = () => db.select().from(sales);
  const reads = async (query: Query<unknown, never>) => {
    const { scans, walks, sorts } = await explain(query);
    return { scans, walks, sorts };
  };
  const only = (found: object = {}) => ({ scans: [], walks: [], sorts: [], ...found });

  beforeAll(async () => {
    db = database(target.driver);
    await autoMigrate(db, [shops, sales]);
    await db.insert(shops).values(range(900).map((id) => ({ id, name: `shop ${id}` })));
    await db.insert(sales).values(range(3000).map((id) => ({ id, shopId: (id % 900) + 1, day: id, total: id })));
    const analyze = { postgres: sql`analyze`, mysql: sql`analyze table ${shops}, ${sales}`, sqlite: undefined };
    const statement = analyze[target.family];
    if (statement) await db.execute(statement);
  });

  describe("explain", () => {
    it("names the index of a search, beside the statement and the database's own plan", async () => {
      const query = all().where(sales.shopId.eq(7));
      const summary = { indexes: [{ table: SALES, name: "by_shop" }], ...only() };
      const explained = await explain(query);
      expect(explained).toEqual({
        ...summary,
        continues: false,
        statements: [{ ...summary, sql: query.toSQL(target.driver.dialect).sql, raw: expect.any(Array) }],
      });
      expect(JSON.stringify(explained.statements[0]!.raw)).toContain("by_shop");
      const key = { sqlite: "rowid", postgres: "shops_pkey", mysql: "PRIMARY" }[target.family];
      expect((await explain(db.select().from(shops).where(shops.id.eq(1)))).indexes).toEqual([
        { table: "shops", name: key },
      ]);
    });

    it("names a scanned or sorted table, whatever the query calls it", async () => {
      const disguised = alias(sales, "shops");
      const odd = alias(sales, 'a "b` (c)');
      const dear = cte("dear", select().from(sales).where(sales.total.gt(5)).limit(2000));
      expect(await reads(db.select().from(disguised))).toEqual(only({ scans: [SALES] }));
      expect(await reads(db.select().from(odd).orderBy(odd.total))).toEqual(only({ scans: [SALES], sorts: [SALES] }));
      expect(await reads(db.select().from(dear).orderBy(dear.total))).toEqual(only({ scans: [SALES], sorts: [SALES] }));
      expect(await reads(all().where(sales.shopId.eq(7)).orderBy(sales.total))).toEqual(only({ sorts: [SALES] }));
      const raw = sql`select s.id /* from x s */ from shops p, ${sales} s where p.id = 1 and s.total = 5 and ';' <> 'from y s'`;
      expect(await reads(db.execute(raw))).toEqual(only({ scans: [SALES] }));
    });

    it("tells a walk that a limit stops from a scan", async () => {
      const copy = cte("copy", select().from(sales));
      const walks = [
        db.select().from(copy).limit(5),
        all().limit(5),
        all().orderBy(sales.id.desc()).limit(5),
        all().orderBy(sales.day).first(),
        all().leftJoin(shops, shops.id.eq(sales.shopId)).orderBy(sales.id).limit(5),
      ];
      for (const query of walks) expect(await reads(query)).toEqual(only({ walks: [SALES] }));
      const scans = [
        db.select().from(copy).orderBy(copy.total).limit(5),
        db.select().from(copy).where(copy.total.eq(5)).limit(5),
        all().orderBy(sales.id),
        all().orderBy(sales.id).offset(5),
        all().orderBy(sales.total).limit(5),
        all().where(sales.total.eq(5)).first(),
        all().where(sales.total.gt(5)).orderBy(sales.id).limit(5),
        db.select({ n: count() }).from(sales).first(),
        db.select({ most: max(sales.total) }).from(sales),
      ];
      for (const query of scans) expect(await reads(query)).toMatchObject({ scans: [SALES], walks: [] });
      for (const column of [sales.id, sales.day]) {
        expect((await explain(db.select({ last: max(column) }).from(sales))).scans).toEqual([]);
      }
    });

    it("keeps apart two reads of one table", async () => {
      const beside = (column: string) =>
        db.execute(
          sql.raw(
            `select f.id, (select count(*) from shops where ${column}) as n from (select id, name from shops order by id limit 5) f`,
          ),
        );
      expect(await explain(beside("shops.id = f.id"))).toMatchObject({ scans: [], walks: ["shops"] });
      expect((await explain(beside("shops.name = f.name"))).scans).toEqual(["shops"]);
    });

    it("covers each statement of a batch and of a numbered page", async () => {
      const batch = await explain(db.batch([all().where(sales.day.eq(1)), db.delete(shops).where(shops.name.eq("x"))]));
      expect(batch.statements.map(({ scans }) => scans)).toEqual([[], ["shops"]]);
      const page = await explain(offsetPage(all().orderBy(sales.id), { size: 5 }));
      expect(page).toMatchObject({ continues: false, statements: [{ walks: [SALES] }, { scans: [SALES] }] });
    });

    it("runs no write, and says when one would send more", async () => {
      const before = await db.select().from(shops).orderBy(shops.id);
      const one = shops.id.eq(1);
      expect(await reads(db.update(shops).set({ name: "x" }).where(one).expectRows(1))).toEqual(only());
      expect(await reads(db.insert(shops).values({ id: 1000, name: "x" }))).toEqual(only());
      expect(await reads(db.execute(sql`delete from shops where name <> 'x';`))).toEqual(only({ scans: ["shops"] }));
      expect((await explain(db.delete(shops).where(one).returning())).continues).toBe(target.family === "mysql");
      for (const text of ["select 1; delete from shops", "analyze delete from shops", "drop table shops"]) {
        await expect(explain(db.execute(sql.raw(text)))).rejects.toMatchObject({ code: "INVALID_QUERY" });
      }
      expect(await db.select().from(shops).orderBy(shops.id)).toEqual(before);
    });

    it("takes values, keeps row filters, and goes into a batch", async () => {
      const byDay = explain(
        prepare(
          select()
            .from(sales)
            .where(sales.day.eq(param("day"))),
        ),
      );
      expect((await db.run(byDay, { day: 3 })).indexes).toEqual([{ table: SALES, name: "by_day" }]);
      await expect(db.run(byDay, {} as never)).rejects.toThrow('param("day") has no value');
      const own = db.forRequest({ filters: [tenant(sales.shopId, 7)] });
      const filtered = explain(
        own
          .select()
          .from(sales)
          .options({ cache: { ttl: 5 } }),
      );
      for (const answer of [await filtered, await db.run(filtered), ...(await db.batch([filtered, filtered]))]) {
        expect(answer).toMatchObject({ scans: [], indexes: [{ name: "by_shop" }] });
      }
      expect(() => explain(Promise.resolve([]) as never)).toThrow("has not run yet");
    });
  });

  describe("assertNoScan", () => {
    it("fails for a scan of a large table, with its name and the remedy but no value", async () => {
      const failure = await assertNoScan(all().where(sales.total.eq(424_242))).catch((error) => error);
      expect(failure.name).toBe("AssertionError");
      expect(failure.message).toMatch(/scans "all sales", which has at least 1000 rows\. Add an index/);
      expect(failure.message).not.toContain("424242");
      await expect(assertNoScan(db.delete(sales).where(sales.total.gt(0)).returning())).rejects.toThrow(SALES);
      expect(await all().count()).toBe(3000);
    });

    it("passes a search, a walk, a small table and an allowed one", async () => {
      await assertNoScan(all().where(sales.day.eq(1)));
      await assertNoScan(all().orderBy(sales.day).limit(5));
      await assertNoScan(all(), { allow: [sales] });
      await assertNoScan(all(), { allow: [SALES] });
      await assertNoScan(db.select().from(shops), { rows: 901 });
      for (const rows of [0, 900])
        await expect(assertNoScan(db.select().from(shops), { rows })).rejects.toThrow("shops");
      await expect(assertNoScan(all(), { rows: -1 })).rejects.toMatchObject({ code: "CONFIGURATION" });
    });

    it("sees the statements of a relation", async () => {
      const shop = db.select().from(shops).where(shops.id.eq(1));
      await assertNoScan(shop.include({ sales: hasMany(shops.id, sales.shopId) }));
      await expect(assertNoScan(shop.include({ sales: hasMany(shops.id, sales.total) }))).rejects.toThrow(SALES);
    });
  });
});
