import * as s from "selvedge";
import { expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { range } from "../values/support.ts";

// Tables that other tools made, whose collations and types are not the ones that the schema would choose.

eachDatabase((target) => {
  const db = () => s.database(target.driver);
  const run = async (...statements: string[]) => {
    for (const text of statements) await db().execute(s.sql.raw(text));
  };
  const type = (forms: Record<s.Family, string>) => forms[target.family];
  const idsOf = async (query: PromiseLike<{ id: number }[]>) => (await query).map(({ id }) => id).sort();
  const blind = type({
    sqlite: "text collate nocase",
    postgres: "text",
    mysql: "varchar(9) collate utf8mb4_general_ci",
  });

  it("matches text keys as a join does, in filters and in every form of an include", async () => {
    await run(
      `create table owners (email ${blind} primary key, n integer)`,
      `create table pets (id integer primary key, email ${target.family === "sqlite" ? "text" : blind})`,
    );
    const owners = s.table("owners", { email: s.varchar(9).primaryKey(), n: s.integer() });
    const pets = s.table("pets", { id: s.integer().primaryKey(), email: s.varchar(9) }, (t) => [s.index().on(t.email)]);
    await db().insert(owners).values({ email: "a", n: 1 });
    await db()
      .insert(pets)
      .values([
        { id: 1, email: "a" },
        { id: 2, email: "A" },
      ]);
    const owner = s.belongsTo(pets.email, owners.email);
    const all = db().select().from(pets).orderBy(pets.id);
    const joined = await idsOf(db().select({ id: pets.id }).from(pets).innerJoin(owner));
    expect(joined).toEqual(target.family === "postgres" ? [1] : [1, 2]);
    expect(await idsOf(all.where(s.some(owner, owners.email.eq("a"))))).toEqual(joined);
    for (const query of [
      all.include({ owner }),
      all.distinct().include({ owner }),
      s.loadRelations(db(), await all, { owner }),
    ]) {
      expect((await query).filter((pet) => pet.owner).map(({ id }) => id)).toEqual(joined);
    }

    const key = s.trim(pets.email);
    const groups = await db().select({ n: s.count() }).from(pets).groupBy(key).count();
    expect(
      await db()
        .select({ label: s.concat(key, "!") })
        .from(pets)
        .groupBy(key),
    ).toHaveLength(groups);
    await db()
      .insert(owners)
      .values({ email: "A" })
      .onConflict(owners.email)
      .doUpdate({ email: s.proposed(owners.email) });
    expect(await db().select().from(owners)).toContainEqual(expect.objectContaining({ email: "A" }));
  });

  it("nests whole numbers that are stored as floats or decimals with every digit", async () => {
    await run(
      `create table wide (id integer primary key, a ${type({ sqlite: "real", postgres: "numeric", mysql: "decimal(20, 0)" })}, b numeric(20, 0))`,
    );
    await run("insert into wide values (1, 1700000000123456, 1700000000123457)");
    const wide = s.table("wide", { id: s.integer().primaryKey(), a: s.integer(), b: s.integer() });
    const { self } = await db()
      .select({})
      .from(wide)
      .include({ self: s.belongsTo(wide.id, wide.id) })
      .one();
    expect(self).toEqual({ id: 1, a: 1700000000123456, b: 1700000000123457 });
  });

  it("loads by keys that are finer than a Date", async () => {
    await run(
      `create table ticks (id integer primary key, at ${type({ sqlite: "text", postgres: "timestamptz", mysql: "datetime(6)" })})`,
    );
    await run(`insert into ticks values ${range(3).map((id) => `(${id}, '2020-01-01 00:00:00.12345${id}')`)}`);
    const ticks = s.table("ticks", { id: s.integer().primaryKey(), at: s.timestamp() });
    const all = db().select().from(ticks).orderBy(ticks.id);
    const rows = await (target.driver.dialect.locking ? all.lock("share") : all).include({
      same: s.hasMany(ticks.at, ticks.at).pluck(ticks.id),
    });
    expect(rows.map((row) => row.same)).toEqual([[1], [2], [3]]);
  });

  it("compares and computes with a time that lies beyond every Date", async () => {
    const time = type({ sqlite: "text", postgres: "timestamptz", mysql: "datetime(3)" });
    const end = type({ sqlite: "9999-12-31T00:00:00.000Z", postgres: "infinity", mysql: "9999-12-31" });
    await run(`create table spans (id integer primary key, a ${time}, b ${time})`);
    const spans = s.table("spans", { id: s.integer().primaryKey(), a: s.timestamp(), b: s.timestamp() });
    const forever = s.sql.raw(`'${end}'`).as(s.timestamp());
    await db()
      .insert(spans)
      .values({ id: 1, a: new Date(0), b: forever });
    const latest = s.scalar(s.select({ at: s.max(spans.b) }).from(spans));
    for (const condition of [
      spans.b.gt(spans.a),
      s.coalesce(spans.b, spans.a).gt(new Date()),
      spans.a.lt(forever),
      spans.b.eq(latest),
    ]) {
      expect(await db().select({ id: spans.id }).from(spans).where(condition)).toEqual([{ id: 1 }]);
    }
  });

  it("deletes by a subquery from a table whose key is a short float", async () => {
    await run("create table floats (k float not null primary key, n integer)", "insert into floats values (1.1, 1)");
    const floats = s.table("floats", { k: s.real().primaryKey(), n: s.integer() });
    const query = db()
      .delete(floats)
      .where(floats.n.in(s.select({ n: floats.n }).from(floats)));
    expect(query.toSQL(target.driver.dialect).sql).toMatch(/^delete/);
    expect([await query, await db().select().from(floats).count()]).toEqual([{ rowCount: 1 }, 0]);
  });

  it("takes a table's name in a relation to itself for the related row's, in raw SQL too", async () => {
    await run("create table staff (id integer primary key, boss integer)", "insert into staff values (1, 1), (2, 1)");
    const staff = s.table("staff", { id: s.integer().primaryKey(), boss: s.integer() });
    const loud = s.alias(staff, "STAFF");
    const row = await db()
      .select({})
      .from(staff)
      .where(staff.id.eq(1))
      .include({
        raw: s.hasMany(staff.id, staff.boss).where(s.sql`staff.id > 1`).pluck(staff.id),
        aliased: s.hasMany(staff.id, loud.boss).where(loud.id.gt(staff.id)).pluck(loud.id),
      })
      .one();
    expect(row).toEqual({ raw: [2], aliased: [2] });
  });
});
