import { neon } from "@neondatabase/serverless";
import { type Fault, type LocalDatabase, startDatabase } from "selvedge/testing";
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test } from "vitest";
import { count, eventually, openSocket, postgresUrl, query, start, temporaryFolder } from "./clients.ts";

const raw = { arrayMode: true, types: { getTypeParser: () => (text: string) => text } } as const;
const engines = [
  { engine: "PGlite", url: undefined },
  ...(postgresUrl ? [{ engine: "PostgreSQL", url: postgresUrl }] : []),
];

describe.each(engines)("on $engine", ({ url }) => {
  let server: LocalDatabase<"neon">;
  let sql: ReturnType<typeof neon>;
  const socket = () => openSocket(server.connection.url);

  beforeAll(async () => {
    server = await startDatabase("neon", { url, timeZone: "Asia/Tokyo", maxResponseBytes: 1_000_000 });
    sql = neon(server.connection.url);
    await sql`create table t(id int primary key, n int)`;
  });
  beforeEach(async () => void (await sql`delete from t`));
  afterEach(() => eventually(() => server.open).toBe(0));
  afterAll(() => server.close());

  test("takes untyped text and returns raw text", async () => {
    const cells = {
      int8: "9223372036854775807",
      numeric: "1234567890.1234567891",
      float8: "0.30000000000000004",
      bytea: "\\x00ff80",
      jsonb: '{"a": 9007199254740993}',
      "int4[]": "{1,2}",
      bool: "t",
      text: "é'\\$1😀",
      date: null,
      timestamptz: "2024-01-01 09:00:00.123456+09",
    };
    const list = Object.keys(cells).map((type, at) => `$${at + 1}::${type} as a`);
    expect(await sql.query(`select ${list}`, Object.values(cells), raw)).toEqual([Object.values(cells)]);
    const result = await sql.query("insert into t values ($1, $2) returning n", ["1", "2"], { fullResults: true });
    expect(result).toMatchObject({ command: "INSERT", rowCount: 1, rows: [{ n: 2 }], fields: [{ dataTypeID: 23 }] });
  });

  test("a batch is atomic, reports the constraint, and takes its options", async () => {
    await expect(sql.transaction([sql`insert into t values (1)`, sql`insert into t values (1)`])).rejects.toMatchObject(
      {
        code: "23505",
        constraint: "t_pkey",
        table: "t",
      },
    );
    expect(await count(server, "t")).toBe(0);
    const shown = await sql.transaction([sql`show transaction_isolation`, sql`show transaction_read_only`], {
      isolationLevel: "RepeatableRead",
      readOnly: true,
      arrayMode: true,
    });
    expect(shown).toEqual([[["repeatable read"]], [["on"]]]);
  });

  test("nothing outlives a request", async () => {
    await sql`select set_config('TimeZone', 'UTC', false), pg_advisory_lock(1)`;
    await sql`begin`;
    const locks = `select count(*) from pg_locks l join pg_database d on d.oid = l.database
      where locktype = 'advisory' and datname = current_database()`;
    expect(await query(server, `select current_setting('TimeZone'), (${locks})`)).toEqual([["Asia/Tokyo", "0"]]);
    await expect(sql`savepoint s`).rejects.toMatchObject({ code: "25P01" });
  });

  test("enforces one statement a call, and the limits", async () => {
    await expect(sql`select 1; select 2`).rejects.toMatchObject({ code: "42601" });
    const large = sql.transaction([sql`insert into t values (1)`, sql`select repeat('x', 1000001)`]);
    await expect(large).rejects.toThrow(/507/);
    expect(await count(server, "t")).toBe(0);
    const list = (length: number) => {
      const params = Array.from({ length }, (_, at) => at + 1);
      return sql.query(`select cardinality(array[${params.map((n) => `$${n}`)}]) as n`, params);
    };
    expect(await list(32_767)).toEqual([{ n: 32_767 }]);
    await expect(list(32_768)).rejects.toThrow(/too many parameters/);
  });

  test("64 WebSocket transactions and 64 requests at once lose no update", async () => {
    await sql`insert into t values (1, 0)`;
    const before = server.requests;
    const transactions = Array.from({ length: 64 }, async () => {
      const client = await socket();
      await client.query("begin");
      const { rows } = await client.query("select n from t for update");
      await client.query("update t set n = $1", [rows[0].n + 1]);
      await client.query("commit");
      await client.end();
    });
    await Promise.all([...transactions, ...Array.from({ length: 64 }, () => sql`update t set n = n + 1`)]);
    expect(server.requests - before).toBe(128);
    expect(await query(server, "select n from t")).toEqual([[128]]);
  });

  test("a WebSocket survives an error, carries large values, and rolls back when it closes", async () => {
    const client = await socket();
    await client.query("begin; insert into t values (1); savepoint s");
    await expect(client.query("insert into t values ($1)", [1])).rejects.toMatchObject({ code: "23505" });
    await client.query("rollback to s");
    const text = "é".repeat(2_000_000);
    expect((await client.query("select $1::text as v", [text])).rows[0].v === text).toBe(true);
    expect(server.open).toBe(1);
    const outside = count(server, "t");
    await client.end();
    expect([await outside, await count(server, "t")]).toEqual([0, 0]);
  });

  test("a WebSocket needs the password", async () => {
    const wrong = Object.assign(new URL(server.connection.url), { password: "wrong" });
    // The client does not wait for the verdict before it calls itself connected.
    await expect(openSocket(wrong.href).then((client) => client.query("select 1"))).rejects.toMatchObject({
      code: "28P01",
    });
  });

  test.each<[Fault, number]>([
    [{ type: "reset" }, 0],
    [{ type: "reset", when: "after" }, 1],
    [{ type: "truncate" }, 1],
    [{ type: "garbage" }, 1],
    [{ type: "expire" }, 0],
  ])("%j at a WebSocket's commit leaves %i rows", async (fault, rows) => {
    server.inject({ ...fault, match: "commit" });
    const client = await socket();
    await client.query("begin; insert into t values (1)");
    await expect(client.query("commit")).rejects.toBeDefined();
    expect(await count(server, "t")).toBe(rows);
  });

  test("a WebSocket can be refused, delayed or left hanging", async () => {
    server.inject({ type: "status", status: 503 });
    await expect(socket()).rejects.toBeDefined();
    const client = await socket();
    server.inject({ type: "delay", ms: 5, when: "after" });
    expect((await client.query("select $1::int as n", [1])).rows).toEqual([{ n: 1 }]);
    server.inject({ type: "hang", when: "after", match: "insert" });
    const hanging = expect(client.query("insert into t values ($1)", [1])).rejects.toBeDefined();
    await eventually(() => count(server, "t")).toBe(1);
    server.clearFaults();
    await hanging;
  });
});

test.each(["idleTimeout", "transactionTimeout"])("%s ends a WebSocket's transaction", async (option) => {
  await using server = await start("neon", { [option]: 20 });
  await query(server, "create table t(id int)");
  const client = await openSocket(server.connection.url);
  await client.query("begin; insert into t values (1)");
  await eventually(() => server.open).toBe(0);
  await expect(client.query("commit")).rejects.toBeDefined();
  expect(await count(server, "t")).toBe(0);
});

test("PGlite explains a wait for its one connection, and keeps data at a path", async () => {
  const path = temporaryFolder();
  await using first = await startDatabase("neon", { path, lockTimeout: 50 });
  await query(first, "create table t as select 1");
  await (await openSocket(first.connection.url)).query("begin; delete from t");
  await expect(query(first, "select 1")).rejects.toThrow(/PGlite has one connection/);
  await first.close();
  await using second = await startDatabase("neon", { path });
  expect(await count(second, "t")).toBe(1);
});

test.skipIf(!postgresUrl)("PostgreSQL cancels a query when its client leaves, or when it runs too long", async () => {
  await using server = await start("neon");
  const sleeping = () =>
    count(server, "pg_stat_activity where datname = current_database() and wait_event = 'PgSleep'");
  const controller = new AbortController();
  const cancelled = expect(query(server, "select pg_sleep(100)", controller.signal)).rejects.toThrow();
  await eventually(sleeping).toBe(1);
  controller.abort();
  await cancelled;
  await eventually(sleeping).toBe(0);
  await using strict = await start("neon", { statementTimeout: 500 });
  await expect(query(strict, "select pg_sleep(100)")).rejects.toMatchObject({ code: "57014" });
});
