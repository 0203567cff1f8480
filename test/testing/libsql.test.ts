import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { createClient } from "@libsql/client/http";
import { type LocalDatabaseOptions, startDatabase } from "selvedge/testing";
import { expect, onTestFinished, test } from "vitest";
import { count, eventually, query, temporaryFolder } from "./clients.ts";

async function setUp(options: LocalDatabaseOptions<"libsql"> = {}) {
  const server = await startDatabase("libsql", { transactionTimeout: 60_000, idleTimeout: 60_000, ...options });
  onTestFinished(() => server.close());
  const client = createClient({ ...server.connection, intMode: "bigint", concurrency: 100 });
  await client.execute("create table if not exists t(id integer primary key, v unique)");
  return { server, client };
}

test("values come back exactly, with their storage class", async () => {
  const { client } = await setUp();
  const bytes = Uint8Array.from({ length: 256 }, (_, byte) => byte).buffer;
  const values = [2n ** 63n - 1n, -(2n ** 63n), 1, 0.1 + 0.2, 5e-324, "é'\\?😀", "", bytes, new ArrayBuffer(0), null];
  for (const value of values) {
    const { rows } = await client.execute("insert into t(v) values (?) returning v", [value]);
    expect(rows[0]!.v).toStrictEqual(value);
  }
  expect((await client.execute("select v from t order by id")).rows.map(({ v }) => v)).toStrictEqual(values);
});

test("text goes on after a NUL", async () => {
  const { client } = await setUp();
  const written = await client.execute(`insert into t(v) values (?), (?) returning "v" as a, id + 1`, ["a\0é", "b"]);
  expect(written.rows.map((row) => Array.from(row))).toEqual([
    ["a\0é", 2n],
    ["b", 3n],
  ]);
  const read = await client.execute("with c as (select * from t) select v from c order by id desc -- last first");
  expect(read.rows.map(({ v }) => v)).toEqual(["b", "a\0é"]);
});

test("binds numbered and named parameters, and keeps columns of one name apart", async () => {
  const { client } = await setUp();
  const { columns, rows } = await client.execute("select ?2 as a, ?1 as a, ?2 as a, '?3' as a, ? as a", ["x", "y", 3n]);
  expect([columns, Array.from(rows[0]!)]).toEqual([Array(5).fill("a"), ["y", "x", "y", "?3", 3n]]);
  expect((await client.execute("select :b || @a || :b as v", { a: "1", b: "2" })).rows[0]!.v).toBe("212");
  await expect(client.execute("select ?, ?", [1])).rejects.toMatchObject({ code: "ARGS_INVALID" });
  await expect(client.execute("select ?", [1, 2])).rejects.toMatchObject({ code: "ARGS_INVALID" });
});

test("a batch is one atomic request, and changes() sees its previous step", async () => {
  const { server, client } = await setUp();
  const before = server.requests;
  const [insert, changes] = await client.batch(["insert into t(v) values (1), (2) returning id", "select changes()"]);
  expect([insert!.rowsAffected, insert!.lastInsertRowid, changes!.rowsAffected]).toEqual([2, 2n, 0]);
  expect([changes!.rows[0]![0], server.requests - before]).toEqual([2n, 1]);
  await expect(client.batch(["insert into t(v) values (3)", "insert into t(v) values (1)"])).rejects.toMatchObject({
    code: "SQLITE_CONSTRAINT",
    statementIndex: 1,
  });
  expect([await count(server, "t"), server.open]).toEqual([2, 0]);
});

test("every stream starts afresh, with foreign keys on", async () => {
  const { server, client } = await setUp();
  await client.migrate(["create table child(t references t(id))", "insert into child values (7)"]);
  await client.execute("pragma foreign_keys = off");
  await client.execute("create table temp.scratch(a)");
  await expect(client.execute("insert into child values (8)")).rejects.toThrow(/FOREIGN KEY/);
  await expect(client.execute("select * from scratch")).rejects.toThrow(/no such table/);
  await client.execute("insert into t(v) values (1)");
  expect(await query(server, "select last_insert_rowid(), changes()")).toEqual([[0, 0]]);
});

test("one call takes one statement, and a script keeps its trigger whole", async () => {
  const { server, client } = await setUp();
  await expect(client.execute("select 1; select 2")).rejects.toMatchObject({ code: "SQL_MANY_STATEMENTS" });
  await expect(client.execute("selec")).rejects.toMatchObject({ code: "SQL_PARSE_ERROR" });
  await client.executeMultiple(`create table log(v); -- a ; comment
    create trigger logged after insert on t begin insert into log values (case when 1 then ';' end); select 1; end;
    insert into t(v) values (1);`);
  expect(await query(server, "select v from log;")).toEqual([[";"]]);
});

test("64 transactions take turns, while readers see only what is committed", async () => {
  const { server, client } = await setUp();
  const first = await client.transaction("write");
  await first.execute("insert into t values (1, 0)");
  const others = Array.from({ length: 64 }, async () => {
    const tx = await client.transaction("write");
    const { rows } = await tx.execute("select v from t");
    await tx.execute({ sql: "update t set v = ?", args: [(rows[0]!.v as bigint) + 1n] });
    await tx.commit();
  });
  await eventually(() => server.open).toBe(65);
  expect(await count(server, "t")).toBe(0);
  await Promise.all([first.commit(), ...others]);
  expect([await query(server, "select v from t"), server.open]).toEqual([[[64]], 0]);
});

test("a write on a stale snapshot is busy, and leaves no lock behind", async () => {
  const { server, client } = await setUp();
  const tx = await client.transaction("deferred");
  await tx.execute("select * from t");
  await client.execute("insert into t(v) values (1)");
  await expect(tx.execute("insert into t(v) values (2)")).rejects.toMatchObject({ code: "SQLITE_BUSY" });
  await tx.rollback();
  await client.execute("insert into t(v) values (3)");
  expect(await count(server, "t")).toBe(2);
});

test.each(["idleness", "a fault"])("a stream expires by %s, and is rolled back", async (cause) => {
  const { server, client } = await setUp(cause === "idleness" ? { idleTimeout: 20 } : {});
  const fault = cause === "a fault" ? server.inject({ type: "expire" }) : undefined;
  const tx = await client.transaction("write");
  await tx.execute("insert into t(v) values (1)");
  if (!fault) await eventually(() => server.open).toBe(0);
  await expect(tx.commit()).rejects.toMatchObject({ code: "STREAM_EXPIRED" });
  expect([await count(server, "t"), server.open]).toEqual([0, 0]);
});

test("a transaction that times out fails once, and then autocommits as on the service", async () => {
  const { server, client } = await setUp({ transactionTimeout: 10 });
  const tx = await client.transaction("write");
  await tx.execute("insert into t(v) values ('lost')");
  await client.execute("insert into t(v) values ('waited')");
  await expect(tx.execute("select 1")).rejects.toMatchObject({ code: "TRANSACTION_TIMEOUT" });
  await tx.execute("insert into t(v) values ('stray')");
  expect(await query(server, "select v from t order by id")).toEqual([["waited"], ["stray"]]);
});

test("a baton works once", async () => {
  const { server } = await setUp();
  const { url, authToken } = server.connection;
  const post = (body: object) =>
    fetch(`${url}/v2/pipeline`, {
      method: "POST",
      headers: { authorization: `Bearer ${authToken}` },
      body: JSON.stringify(body),
    });
  const { baton } = await (await post({ requests: [] })).json();
  expect((await post({ baton, requests: [{ type: "close" }] })).status).toBe(200);
  expect((await post({ baton, requests: [] })).status).toBe(400);
  expect((await post({ requests: [{ type: "execute" }] })).status).toBe(400);
  expect(server.open).toBe(0);
});

test("enforces the limits on responses and parameters", async () => {
  const { client } = await setUp();
  await expect(client.execute("select zeroblob(10000001)")).rejects.toMatchObject({ code: "RESPONSE_TOO_LARGE" });
  const list = (length: number) => client.execute(`select 1 in (${Array(length).fill("?")})`, Array(length).fill(1n));
  expect((await list(32_766)).rows[0]![0]).toBe(1n);
  await expect(list(32_767)).rejects.toThrow(/too many SQL variables/);
});

test("keeps data at a path, which two servers can share", async () => {
  const path = join(temporaryFolder(), "nested", "app.db");
  const [first, second] = [await setUp({ path }), await setUp({ path })];
  const tx = await first.client.transaction("write");
  await tx.execute("insert into t(v) values (1)");
  await Promise.all([second.client.batch(["insert into t(v) values (2)"], "write"), sleep(50).then(() => tx.commit())]);
  await Promise.all([first.server.close(), second.server.close()]);
  expect(await count((await setUp({ path })).server, "t")).toBe(2);
});
