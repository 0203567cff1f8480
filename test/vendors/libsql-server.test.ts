import { createClient } from "@libsql/client/http";
import { database, integer, sql, table, text } from "selvedge";
import { libsql } from "selvedge/libsql";
import { libsql as libsqlFetch } from "selvedge/libsql/fetch";
import { autoMigrate } from "selvedge/migrate";
import { type LocalDatabaseOptions, startDatabase } from "selvedge/testing";
import { describe, expect, it, onTestFinished } from "vitest";
import { failure } from "../drivers/statements.ts";

const cities = table("cities", { id: integer().primaryKey(), name: text().notNull() });

describe.each([
  ["libsql", libsql],
  ["libsql/fetch", libsqlFetch],
])("%s", (_, driver) => {
  async function setUp(options: LocalDatabaseOptions<"libsql"> = {}) {
    const server = await startDatabase("libsql", options);
    onTestFinished(() => server.close());
    const db = database(driver(server.connection));
    await autoMigrate(db, [cities]);
    return { server, db, client: createClient(server.connection) };
  }

  it("runs SQL of under 5,000 characters and over 5,000 bytes, which the bare client cannot", async () => {
    const { db, client } = await setUp();
    const name = "Я".repeat(3000);
    const insert = `insert into cities (name) values ('${name}') -- the end`;
    await expect(client.batch([insert])).rejects.toThrow(/400/);
    await db.batch([db.execute(sql`${sql.raw(insert)}`), db.execute(sql`${sql.raw(insert)}`)]);
    await db.transaction((tx) => tx.execute(sql`${sql.raw(insert)}`));
    expect(await db.select({ name: cities.name }).from(cities)).toEqual([{ name }, { name }, { name }]);
  });

  it("reports through a replica what the primary would", async () => {
    const outcomes = [];
    for (const replica of [false, true]) {
      const { db, client } = await setUp({ replica });
      await db.insert(cities).values({ id: 1, name: "a" });
      await expect(client.execute("insert into cities values (1, 'a')")).rejects.toMatchObject({
        code: replica ? "PROXY_ERROR" : "SQLITE_CONSTRAINT",
      });
      const duplicate = db.insert(cities).values({ id: 1, name: "b" });
      const errors = [
        await failure(db.run(duplicate)),
        await failure(db.batch([db.insert(cities).values({ id: 2, name: "b" }), duplicate])),
        await failure(db.execute(sql`update cities set name = null`)),
        await failure(db.execute(sql`update cities set nothing_here = 1`)),
        await failure(db.run(db.update(cities).set({ name: "b" }).where(cities.id.eq(9)).expectRows(1))),
        await db.transaction(async (tx) => {
          const error = await failure(tx.transaction((inner) => inner.insert(cities).values({ id: 1, name: "b" })));
          await tx.insert(cities).values({ id: 3, name: "c" });
          return error;
        }),
      ];
      outcomes.push([errors.map((error) => ({ ...error, message: error.message })), await db.select().from(cities)]);
    }
    expect(outcomes[1]).toEqual(outcomes[0]);
    expect(outcomes[0]![0]![0]).toMatchObject({ code: "UNIQUE_VIOLATION", table: "cities", column: "id" });
  });

  it("sends nothing more after a replica reports that the transaction timed out", async () => {
    await using hasty = await startDatabase("libsql", { replica: true, transactionTimeout: 1 });
    const late = database(driver(hasty.connection));
    await late.execute(sql`create table t (a)`);
    const error = await failure(
      late.transaction(async (tx) => {
        await tx.execute(sql`insert into t values (1)`);
        hasty.inject({ type: "delay", ms: 20 });
        await tx.execute(sql`insert into t values (2)`);
      }),
    );
    expect(error.code).toBe("TRANSACTION_CLOSED");
    expect((await late.execute(sql`select * from t`)).rows).toEqual([]);
  });

  it.each([
    ["analyze", /no analyze/],
    ["VACUUM", /no analyze or vacuum/],
    ["pragma optimize", /few pragmas/],
    ["pragma main.journal_mode = delete", /few pragmas/],
    ["create temp table t (a)", /nothing temporary/],
    ["create temporary view v as select 1", /nothing temporary/],
    ["select 1_000", /syntax error/],
    ["select json_group_array(name order by id) from cities", /Order a subquery/],
    ["select (select group_concat((select 1), ',' ORDER BY id) from cities)", /Order a subquery/],
  ])("meets the parser's refusal of %s", async (statement, message) => {
    const { db } = await setUp();
    expect(await failure(db.execute(sql`${sql.raw(statement)}`))).toMatchObject({
      code: "DATABASE_ERROR",
      message: expect.stringMatching(message),
    });
  });

  it("is not refused what the parser takes", async () => {
    const { db } = await setUp();
    for (const statement of [
      "select json_group_array(name) from (select name from cities order by id)",
      "select sum(id) over (order by id), sum(id) over w from cities window w as (partition by name order by id)",
      "select coalesce((with c as (select 1 a) select a from c order by 1), 'order by'), 1 as _1_000",
      "pragma journal_mode",
      "pragma table_info(cities)",
      "create table temp_rows (temp)",
    ]) {
      await expect(db.execute(sql`${sql.raw(statement)}`)).resolves.toBeDefined();
    }
  });
});
