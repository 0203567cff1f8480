// The local PlanetScale server behaves as Vitess and MySQL 8 do. The SQL here is written by hand.

import { database, sql } from "selvedge";
import { planetscale } from "selvedge/planetscale";
import type { LocalDatabase } from "selvedge/testing";
import { afterAll, beforeAll, beforeEach, describe, expect, it } from "vitest";
import { failure, plain } from "../drivers/statements.ts";
import { hasMysql, query, start } from "../testing/clients.ts";

const SCHEMA = `create table users (id int primary key, name varchar(9) unique);
  create table posts (id int primary key, user_id int,
    foreign key (user_id) references users (id) on delete cascade on update cascade);
  create table likes (post_id int, foreign key (post_id) references posts (id) on delete cascade);
  create table drafts (user_id int, foreign key (user_id) references users (id) on delete set null on update set null);
  create table bills (user_id int, foreign key (user_id) references users (id))`;
const ROWS = `delete from bills; delete from drafts; delete from posts; delete from users;
  insert into users values (1, 'a'), (2, 'b'), (3, 'c'); insert into posts values (1, 1), (3, 3);
  insert into likes values (1); insert into drafts values (2); insert into bills values (3)`;

describe.skipIf(!hasMysql)("the PlanetScale server", () => {
  let server: LocalDatabase<"planetscale">;
  const run = async (script: string) => {
    for (const statement of script.split(";")) await query(server, statement);
  };
  const column = async (text: string) => (await query(server, text)).flat();
  const attempt = (text: string) => database(planetscale(server.connection)).execute(sql`${sql.raw(text)}`);

  beforeAll(async () => {
    server = await start("planetscale");
    await run(SCHEMA);
  });
  beforeEach(() => run(ROWS));
  afterAll(() => server.close());

  it("runs a delete's cascades first, so that its subquery finds the children gone", async () => {
    const { rowCount } = await attempt("delete from users where id < 3 and id in (select user_id from posts)");
    expect([rowCount, await column("select id from users order by 1")]).toEqual([0, [1, 2, 3]]);
    expect([await column("select id from posts"), await column("select * from likes")]).toEqual([[3], []]);
    await run("delete from users where exists (select 1 from drafts where user_id = users.id)");
    expect([await column("select * from drafts"), await column("select count(*) from users")]).toEqual([[null], ["3"]]);
  });

  it("runs an update's cascades first", async () => {
    await run("update users set id = id + 10 where id < 3 and id in (select user_id from posts)");
    expect(await column("select id from users order by 1")).toEqual([1, 2, 3]);
    expect(await column("select user_id from posts order by id")).toEqual([11, 3]);
    await expect(run("insert into posts values (9, 9)")).rejects.toThrow("errno 1452");
  });

  it("gives MySQL's result where the order makes no difference", async () => {
    await run("update users set id = id + 10 where id in (select 1 union select 2)");
    expect(await column("select user_id from posts order by id")).toEqual([11, 3]);
    expect(await column("select * from drafts")).toEqual([null]);
    expect((await attempt("delete from users where id in (select 11)")).rowCount).toBe(1);
    expect([await column("select id from posts"), await column("select * from likes")]).toEqual([[3], []]);
  });

  it.each([
    ["delete from users", /^transaction rolled back to reverse changes of partial DML execution: .*errno 1451/],
    ["delete from users where id in (select 1 union select 3)", /^transaction rolled back .*errno 1451/],
    ["update posts set user_id = user_id + 7", /^Cannot add or update a child row: a foreign key constraint fails$/],
    ["update users set id = id + 7", /^Cannot delete or update a parent row: a foreign key constraint fails$/],
    ["update posts set user_id = 7", /^target: .*errno 1452/],
  ])("words the violation of: %s", async (statement, message) => {
    expect(await failure(attempt(statement))).toMatchObject({
      code: "FOREIGN_KEY_VIOLATION",
      cause: { message: expect.stringMatching(message) },
    });
    expect(await column("select user_id from posts order by id")).toEqual([1, 3]);
  });

  it("rolls a transaction back when a cascade fails halfway, and the driver then sends nothing more", async () => {
    const tx = await planetscale(server.connection).begin({});
    await tx.execute(plain("insert into users values (4, 'd')"), {});
    expect((await failure(tx.execute(plain("delete from users where id = 3"), {}))).code).toBe("FOREIGN_KEY_VIOLATION");
    expect(server.open).toBe(0);
    expect((await failure(tx.execute(plain("insert into users values (5, 'e')"), {}))).code).toBe("TRANSACTION_CLOSED");
    await tx.rollback();
    expect(await column("select id from users order by 1")).toEqual([1, 2, 3]);
  });

  it("creates a table that cascades to itself, and refuses its writes until the key is gone", async () => {
    await run(`create table tree (id int primary key, up int,
      constraint loop_up foreign key (up) references tree (id) on delete cascade)`);
    for (const statement of ["insert into tree values (1, null)", "delete from tree"]) {
      expect((await failure(attempt(statement))).message).toMatch(/VT09019.*cycle/);
    }
    await run(`alter table tree drop foreign key loop_up;
      alter table tree add foreign key (up) references tree (id) on delete set null;
      insert into tree values (1, null), (2, 1); delete from tree where id = 1`);
    expect(await query(server, "select * from tree")).toEqual([[2, null]]);
  });

  it.each([
    ["insert into users values (1, 'a') on duplicate key update id = id", "VT12001"],
    ["delete from users where id in (select id from (select * from users limit 9223372036854775807) u)", "1235"],
    ["select * from (select 1) as `intersect`", "1064"],
    ["select 1 as `Cube`", "1064"],
    ["select lower(u.name) from users u group by lower(u.name) order by lower(u.name) is null, 1", "1055"],
    ["select * from (select distinct (u.id + 1) as a from users u order by (u.id + 1) is null desc) d", "3065"],
  ])("refuses %s", async (statement, reason) => {
    expect((await failure(attempt(statement))).message).toContain(reason);
  });

  it.each([
    "insert into users values (1, 'a') on duplicate key update name = if(id = 1, 'x', 'y')",
    "insert into posts values (1, 1) on duplicate key update id = id",
    "delete from likes where post_id in (select post_id from (select * from likes limit 9223372036854775807) l)",
    "select 'except', 1 as `_except` from dual",
    "select lower(u.name) as a from users u group by lower(u.name) order by a is null, a",
    "select lower(u.name) from users u group by u.id, lower(u.name) order by lower(u.name) is null",
    "select lower(u.name) from users u where u.id = 1 group by lower(u.name) order by lower(u.name) is null",
    "select u.name from users u group by u.name order by u.name is null, max(u.id) is null",
    "select distinct u.id, u.id + 1 from users u order by u.id + 1 is null",
  ])("takes %s", (statement) => expect(attempt(statement)).resolves.toBeDefined());

  it("refuses a foreign key when they are off, and the error says how to turn them on", async () => {
    await using off = await start("planetscale", { foreignKeys: "off" });
    const db = database(planetscale(off.connection));
    await db.execute(sql`create table a (id int primary key, b int comment 'references')`);
    const error = await failure(db.execute(sql`alter table a add foreign key (b) references a (id)`));
    expect(error.message).toMatch(/VT10001.*Allow foreign key constraints/);
  });

  it("leaves unmanaged keys to MySQL", async () => {
    await using bare = await start("planetscale", { foreignKeys: "unmanaged" });
    await query(
      bare,
      "create table t (id int primary key, up int, foreign key (up) references t (id) on delete cascade)",
    );
    await query(bare, "insert into t values (1, null), (2, 1)");
    await query(bare, "delete from t where id = 1");
    expect(await query(bare, "select * from t")).toEqual([]);
  });

  it("refuses a transaction when the pool is full, and the error says that nothing was applied", async () => {
    await using small = await start("planetscale", { maxTransactions: 1 });
    const db = database(planetscale(small.connection));
    const second = () => db.transaction((tx) => tx.execute(sql`select 1`));
    expect(await db.transaction(() => failure(second()))).toMatchObject({ code: "UNAVAILABLE", outcomeUnknown: false });
    await second();
  });
});
