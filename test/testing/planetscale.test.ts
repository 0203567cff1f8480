import { Client } from "@planetscale/database";
import { type LocalDatabase, startDatabase } from "selvedge/testing";
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test, vi } from "vitest";
import { count, eventually, hasMysql, hasMysqlBinary, query, start, temporaryFolder } from "./clients.ts";

const TABLE =
  "create table t(id bigint primary key auto_increment, n int, v varchar(9) collate utf8mb4_0900_bin unique)";

describe.skipIf(!hasMysql)("the PlanetScale server", () => {
  let server: LocalDatabase<"planetscale">;
  let client: Client;

  beforeAll(async () => {
    server = await start("planetscale", { timeZone: "Asia/Tokyo", transactionTimeout: 100_000 });
    client = new Client({ ...server.connection });
    await client.execute(TABLE);
  });
  beforeEach(async () => void (await client.execute("delete from t")));
  afterEach(() => expect(server.open).toBe(0));
  afterAll(() => server.close());

  test("gives Vitess's types, with exact values", async () => {
    await client.execute(`create table kinds(a bigint unsigned, b decimal(30, 10), c double, d blob, e blob, f text,
      g varchar(9) collate utf8mb4_0900_bin, h json, i datetime(6), j tinyint, k enum('x'), l int)`);
    await client.execute(`insert into kinds values (18446744073709551615, 1234567890.1234567891, 0.30000000000000004e0,
      x'00ff80', x'', '?😀', 'é', '{"a": 1}', '2024-01-01 00:00:00.123456', 1, 'x', null)`);
    const { fields, rows } = await client.execute("select * from kinds", { as: "array" });
    expect(fields.map(({ type }, at) => [type, (rows[0] as unknown[])[at]])).toEqual([
      ["UINT64", "18446744073709551615"],
      ["DECIMAL", "1234567890.1234567891"],
      ["FLOAT64", 0.1 + 0.2],
      ["BLOB", Uint8Array.of(0, 255, 128)],
      ["BLOB", Uint8Array.of()],
      ["TEXT", "?😀"],
      ["VARBINARY", "é"],
      ["JSON", { a: 1 }],
      ["DATETIME", "2024-01-01 00:00:00.123456"],
      ["INT8", 1],
      ["ENUM", "x"],
      ["INT32", null],
    ]);
    expect(await query(server, "select from_unixtime(86400) as a, 1 as a")).toEqual([["1970-01-02 09:00:00", 1]]);
  });

  test("counts matched rows, is strict, and tells case and trailing spaces apart under a binary collation", async () => {
    const first = await client.execute("insert into t values (9007199254740993, 1, 'a')");
    expect(first.insertId).toBe("9007199254740993");
    await client.execute("insert into t(n, v) values (1, 'A'), (1, 'a ')");
    expect((await client.execute("update t set n = 1")).rowsAffected).toBe(3);
    await expect(client.execute("insert into t(v) values ('far too long')")).rejects.toThrow("(errno 1406)");
  });

  test("reports constraints as MySQL 8 does", async () => {
    await expect(client.execute("insert into `t`(v) values ('a'), ('a')")).rejects.toMatchObject({
      body: { code: "ALREADY_EXISTS", message: expect.stringContaining("for key 't.v' (errno 1062) (sqlstate 23000)") },
    });
    await client.execute("create table checked(n int, constraint positive check (n > 0))");
    await expect(client.execute("insert into checked values (0)")).rejects.toThrow(/'positive'.*errno 3819/);
  });

  test("a session is pinned only inside a transaction, which survives an error", async () => {
    const connection = client.connection();
    await connection.refresh();
    await connection.execute("begin");
    await connection.execute("insert into t(v) values ('a')");
    await expect(connection.execute("insert into t(v) values ('a')")).rejects.toThrow("1062");
    expect([server.open, await count(server, "t")]).toEqual([1, 0]);
    await connection.execute("commit");
    expect([server.open, await count(server, "t")]).toEqual([0, 1]);
  });

  test("settings and the last id follow their session and no other", async () => {
    const connection = client.connection();
    await connection.execute("set @a = 'mine', foreign_key_checks = 0");
    await connection.execute("select get_lock(database(), 0)");
    const { insertId } = await connection.execute("insert into t(n) values (1)");
    await client.execute("insert into t(n) values (2)");
    const state =
      "select concat_ws(' ', cast(@a as char), @@foreign_key_checks + 0, last_insert_id(), is_free_lock(database())) v";
    expect((await connection.execute(state)).rows).toEqual([{ v: `mine 0 ${insertId} 1` }]);
    expect(await query(server, state)).toEqual([["1 0 1"]]);
  });

  test("64 transactions at once lose no update, also while each waits for a query outside it", async () => {
    await client.execute("insert into t(id, n) values (1, 0)");
    const increment = () =>
      client.transaction(async (tx) => {
        const { rows } = await tx.execute("select n from t where id = 1 for update");
        await client.execute("select 1");
        await tx.execute(`update t set n = ${rows[0]!.n + 1}`);
      });
    await Promise.all(Array.from({ length: 64 }, increment));
    expect(await query(server, "select n from t")).toEqual([[64]]);
  });

  test("a begin whose client left while it waited for a connection opens nothing", async () => {
    await using small = await start("planetscale", { maxConnections: 1, transactionTimeout: Infinity });
    const connect = (signal?: AbortSignal) =>
      new Client({ ...small.connection, fetch: (url, init) => fetch(url, { ...init, signal }) }).connection();
    const holder = connect();
    await holder.execute("begin");
    const leaving = new AbortController();
    const arrival = small.inject({ type: "delay", ms: 0 });
    const queued = connect(leaving.signal).execute("begin");
    await expect.poll(() => arrival.hits, { timeout: 30_000 }).toBe(1);
    leaving.abort();
    await expect(queued).rejects.toThrow();
    await holder.execute("select sleep(0.2)");
    await holder.execute("commit");
    await connect().transaction((tx) => tx.execute("select 1"));
    expect(small.open).toBe(0);
  });

  test("a deadlock ends the loser's transaction", async () => {
    await client.execute("insert into t(id) values (1), (2)");
    const pair = [client.connection(), client.connection()];
    for (const [at, connection] of pair.entries()) {
      await connection.execute("begin");
      await connection.execute(`update t set n = 1 where id = ${at + 1}`);
    }
    const outcomes = await Promise.allSettled(
      pair.map((c, at) => c.execute(`update t set n = 2 where id = ${2 - at}`)),
    );
    expect(outcomes.flatMap((o) => (o.status === "rejected" ? o.reason.body.code : []))).toEqual(["ABORTED"]);
    expect(server.open).toBe(1);
    for (const connection of pair) await connection.execute("rollback");
  });

  test.each([
    "insert into t(n) values (1) returning id",
    "delete from t /*! RETURNING id */",
    "select * from t, lateral (select 1) x",
    "select * from json_table('[]', '$[*]' columns (a int path '$')) x",
    "insert into t(n) values (1) as new on duplicate key update n = new.n",
    "create trigger g before insert on t for each row set new.n = 1",
    "create procedure p() select 1",
    "alter table t rename column n to m",
    "select 1 intersect select 1",
    "select 1 except select 2",
    "create index if not exists i on t(n)",
    "drop index if exists i on t",
    "alter table t add column if not exists n int",
    "create or replace table u(a int)",
    "select 1; select 2",
    "select 1--1; select 2",
    "select json_arrayagg(n order by n) from t",
    "select cast(n as integer) from t",
    "select n from t fetch first 1 rows only",
  ])("refuses %s", (sql) => expect(client.execute(sql)).rejects.toThrow(/PlanetScale refuses.*errno 1064/));

  test.each([
    ["create table u(a text default 'x')", 1101],
    ["alter table t add column j json not null default '{}'", 1101],
    ["create table u(id int, a text not null unique)", 1170],
    ["delete from t where id in (select id from t)", 1093],
  ])("refuses %s, as MySQL 8 does", (sql, errno) => expect(client.execute(sql)).rejects.toThrow(`(errno ${errno})`));

  test.each([
    "select 'a; returning \\' except', \"intersect ;\" as `except;`; -- ; lateral (",
    "insert into t(n) /* returning */ values (1) # ; returning",
    "select x.lateral from (select 1 as `lateral`) x",
    "insert into t(n) select cast(1 as signed) as n",
    "delete from t where id in (select id from (select id from t) x)",
    "create table if not exists fine(event int, text varchar(9) default 'x', a text default ('x'), unique (text))",
    "alter table fine add column json int default 1",
    "select n from t for share",
  ])("accepts %s", (sql) => expect(client.execute(sql)).resolves.toBeDefined());

  test("never cuts a recursion or a JSON aggregate short", async () => {
    const upTo = (n: number, hint = "") =>
      `with recursive c(n) as (select 1 union all select n + 1 from c where n < ${n}) select ${hint} count(*) from c`;
    expect(await query(server, upTo(1000))).toEqual([["1000"]]);
    await expect(query(server, upTo(1002))).rejects.toThrow("(errno 3636)");
    await expect(query(server, `insert into t(n) ${upTo(1002)}`)).rejects.toThrow("(errno 3636)");
    expect(await query(server, upTo(5000, "/*+ SET_VAR(cte_max_recursion_depth = 9999) */"))).toEqual([["5000"]]);
    await client.execute("insert into t(n) values (1), (2)");
    expect(await query(server, "select length(json_arrayagg(repeat('x', 1000000))) > 2000000 from t")).toEqual([[1]]);
    expect(Number(await query(server, "select length(group_concat(repeat('x', 1000))) from t"))).toBe(1024);
  });

  test("reads strings by the sql_mode", async () => {
    await using plain = await start("planetscale", { sqlMode: "NO_BACKSLASH_ESCAPES" });
    expect(await query(plain, "select 'a\\', '; utf8mb4_0900_bin'")).toEqual([["a\\", "; utf8mb4_0900_bin"]]);
    await expect(query(plain, "select 'a\\'; select '")).rejects.toThrow("several statements");
  });

  test("enforces the limits on rows, bytes and time", async () => {
    await using small = await start("planetscale", { maxRows: 2, maxResponseBytes: 100, statementTimeout: 2000 });
    await query(small, TABLE);
    await expect(query(small, "insert into t(n) values (1), (2), (3)")).rejects.toThrow("Row count exceeded 2");
    expect(await count(small, "t")).toBe(0);
    await expect(query(small, "select 1 union select 2 union select 3")).rejects.toThrow("Row count exceeded 2");
    await expect(query(small, "select repeat('x', 101)")).rejects.toThrow("ResourceExhausted");
    await expect(query(small, "select sleep(100)")).rejects.toThrow("DeadlineExceeded");
  });

  test("an expired transaction is rolled back, fails once, and then autocommits as on Vitess", async () => {
    const connection = client.connection();
    server.inject({ type: "expire", match: "select" });
    await connection.execute("begin");
    await connection.execute("insert into t(v) values ('lost')");
    await expect(connection.execute("select 1")).rejects.toMatchObject({ body: { code: "ABORTED" } });
    await connection.execute("insert into t(v) values ('stray')");
    expect(await query(server, "select v from t")).toEqual([["stray"]]);
  });

  test("a transaction times out", async () => {
    await using hasty = await start("planetscale", { transactionTimeout: 20 });
    const idle = new Client({ ...hasty.connection }).transaction(() => eventually(() => hasty.open).toBe(0));
    await expect(idle).rejects.toThrow(/exceeded timeout/);
  });
});

test.skipIf(!hasMysqlBinary)("starts a server of its own from PATH", async () => {
  await using server = await startDatabase("planetscale");
  await query(server, TABLE);
  await query(server, "insert into t(v) values ('é')");
  expect(await query(server, "select v from t")).toEqual([["é"]]);
});

test("says how to get MySQL when there is none", async ({ onTestFinished }) => {
  vi.stubEnv("PATH", temporaryFolder());
  onTestFinished(() => void vi.unstubAllEnvs());
  await expect(startDatabase("planetscale")).rejects.toMatchObject({
    code: "CONFIGURATION",
    message: expect.stringContaining("install mariadb-server"),
  });
});
