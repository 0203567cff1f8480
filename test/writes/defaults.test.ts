import * as s from "selvedge";
import { insert, param, prepare, select, sql, update, updateMany } from "selvedge";
import { expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { keys, samples } from "../values/every-type.ts";
import { range, refusal, withTables } from "../values/support.ts";

let ticks = 0;
const tick = () => ++ticks;

const orders = s.table("orders", {
  id: s.integer().primaryKey().defaultFn(tick),
  price: s.decimal(8, 2).notNull().default("0.10"),
  quantity: s.integer().default(sql`1 + 2`),
  total: s.decimal(10, 2).generatedAs(() => sql`${orders.price} * ${orders.quantity}`),
  revision: s.integer().onUpdate(tick),
});

const lastEdges = Object.fromEntries(keys.map((key) => [key, samples[key]!.edges.at(-1)]));
const filled: any = s.table("filled", {
  id: s.integer().primaryKey(),
  ...Object.fromEntries(keys.map((key) => [key, samples[key]!.column.default(lastEdges[key])])),
});

const identified = s.table("identified", {
  position: s.integer().notNull(),
  snowflake: s
    .bigint()
    .primaryKey()
    .defaultFn(s.snowflake({ node: 3 })),
  v4: s.uuid().notNull().unique().defaultFn(s.uuidV4),
  v7: s.uuid().notNull().defaultFn(s.uuidV7),
  ulid: s.varchar(26).notNull().defaultFn(s.ulid),
  ksuid: s.varchar(27).notNull().defaultFn(s.ksuid),
});

eachDatabase((target) => {
  const t = withTables(target, [orders, filled, identified]);

  it("gives every type its default, also beside a row that has a value", async () => {
    const nulls = Object.fromEntries(keys.map((key) => [key, null]));
    await t.db.insert(filled).values({ id: 1 } as never);
    await t.db.insert(filled).values([{ id: 2 }, { id: 3, ...nulls }] as never);
    expect(await t.db.select().from(filled).orderBy(filled.id)).toStrictEqual([
      { id: 1, ...lastEdges },
      { id: 2, ...lastEdges },
      { id: 3, ...nulls },
    ]);
  });

  it("computes a generated column, and refuses to write it", async () => {
    const rows = await t.db
      .insert(orders)
      .values([{}, { quantity: 7, price: "19.99" }, { quantity: null }])
      .returning({ total: orders.total });
    expect(rows).toEqual([{ total: "0.30" }, { total: "139.93" }, { total: null }]);
    expect(
      await t.db
        .update(orders)
        .set({ price: "1.10" })
        .where(orders.total.eq("0.30"))
        .returning({ total: orders.total }),
    ).toEqual([{ total: "3.30" }]);
    expect(await refusal(target, () => t.db.insert(orders).values({ total: "1" } as never))).toBe("INVALID_QUERY");
    expect(
      await refusal(target, () =>
        t.db
          .update(orders)
          .set({ total: "1" } as never)
          .allRows(),
      ),
    ).toBe("INVALID_QUERY");
  });

  it("stores a decimal that raw SQL computed without float noise", async () => {
    await t.db.insert(orders).values({ id: 1 });
    for (const price of [sql`${orders.price} + 0.2`, sql`${orders.price} + 0.2`.as(s.decimal(8, 2).notNull())]) {
      await t.db.update(orders).set({ price }).allRows();
      expect(await t.db.update(orders).set({ price: "0.10" }).where(orders.price.eq("0.30"))).toEqual({ rowCount: 1 });
    }
  });

  it("makes a client-side default once for each row of each run", async () => {
    ticks = 0;
    const add = prepare(
      insert(orders)
        .values([{ quantity: param("n") }, { id: undefined }])
        .returning({ id: orders.id }),
    );
    add.toSQL(target.driver.dialect);
    expect(await t.db.run(add, { n: 1 })).toEqual([{ id: 1 }, { id: 2 }]);
    expect(await t.db.batch([t.db.run(add, { n: 1 }), t.db.run(add, { n: 1 })])).toEqual([
      [{ id: 3 }, { id: 4 }],
      [{ id: 5 }, { id: 6 }],
    ]);
    await t.db.insert(orders).values({ id: 50 });
    expect(ticks).toBe(6);
    expect(await refusal(target, () => t.db.insert(orders).select(select({ price: orders.price }).from(orders)))).toBe(
      "INVALID_QUERY",
    );
  });

  it("makes an on-update value for each update that does not set it", async () => {
    ticks = 0;
    const revision = () => t.db.select({ n: orders.revision }).from(orders).scalar();
    const upsert = t.db.insert(orders).values({ id: 1, quantity: 1 }).onConflict(orders.id).doUpdate();
    await t.db.insert(orders).values({ id: 1 });
    expect(await revision()).toBe(null);
    const change = prepare(
      update(orders)
        .set({ quantity: param("n") })
        .allRows()
        .returning({ n: orders.revision }),
    );
    expect([await t.db.run(change, { n: 1 }), await t.db.run(change, { n: 1 })]).toEqual([[{ n: 1 }], [{ n: 2 }]]);
    await upsert;
    expect(await revision()).toBe(3);
    await updateMany(t.db, orders, [{ id: 1, quantity: 2 }]);
    expect(await revision()).toBe(4);
    await t.db.update(orders).set({ revision: null }).allRows();
    expect([await revision(), ticks]).toEqual([null, 4]);
  });

  it("sorts time-ordered ids in the order they were made", async () => {
    const rows = await t.db
      .insert(identified)
      .values(range(300).map((position) => ({ position })))
      .returning();
    expect(rows.map((row) => row.position)).toEqual(range(300));
    for (const column of [identified.snowflake, identified.v7, identified.ulid, identified.ksuid]) {
      expect(await t.db.select().from(identified).orderBy(column)).toEqual(rows);
    }
  });
});
