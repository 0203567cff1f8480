import { execFile } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { build } from "esbuild";
import { type Fault, type LocalDatabase, startDatabase } from "selvedge/testing";
import { afterAll, beforeAll, beforeEach, describe, expect, test } from "vitest";
import { count, eventually, kinds, mysqlUrl, postgresUrl, query, start, temporaryFolder } from "./clients.ts";

const INSERT = "insert into t values (1)";

describe.each(kinds)("%s", (kind) => {
  let server: LocalDatabase;

  beforeAll(async () => {
    server = await start(kind, { maxRequestBytes: 10_000 });
    await query(server, "create table t(n int)");
  });
  beforeEach(async () => {
    server.clearFaults();
    await query(server, "delete from t");
  });
  afterAll(() => server.close());

  test("checks credentials, and counts refused requests too", async () => {
    const before = server.requests;
    const connection = { url: server.connection.url.replace(/:\w+@/, ":wrong@"), authToken: "wrong" };
    await expect(query({ kind, connection }, INSERT)).rejects.toThrow(/401|password authentication|credentials/);
    expect([await count(server, "t"), server.requests - before]).toEqual([0, 2]);
  });

  test("refuses a request that is too large", async () => {
    await expect(query(server, `${INSERT} -- ${"x".repeat(10_000)}`)).rejects.toThrow(/413|too large/);
    expect(await count(server, "t")).toBe(0);
  });

  test("serves 64 clients at once", async () => {
    await Promise.all(Array.from({ length: 64 }, () => query(server, INSERT)));
    expect([await count(server, "t"), server.open]).toEqual([64, 0]);
  });

  test.each<[Fault, number]>([
    [{ type: "reset" }, 0],
    [{ type: "reset", when: "after" }, 1],
    [{ type: "truncate" }, 1],
    [{ type: "garbage" }, 1],
    [{ type: "status", status: 401 }, 0],
    [{ type: "status", status: 503 }, 0],
    [{ type: "status", status: 500, when: "after" }, 1],
  ])("%j fails one write, and leaves %i rows", async (fault, rows) => {
    const injected = server.inject(fault);
    await expect(query(server, INSERT)).rejects.toThrow();
    expect([await count(server, "t"), injected.hits, server.open]).toEqual([rows, 1, 0]);
  });

  test.each([
    ["before", 0],
    ["after", 1],
  ] as const)("a hang %s the write lasts until the client leaves", async (when, rows) => {
    const fault = server.inject({ type: "hang", when });
    const controller = new AbortController();
    const hanging = expect(query(server, INSERT, controller.signal)).rejects.toThrow(/abort/i);
    await eventually(() => fault.hits).toBe(1);
    await eventually(() => count(server, "t")).toBe(rows);
    controller.abort();
    await hanging;
  });

  test("faults select requests by their SQL and their turn", async () => {
    server.inject({ type: "reset", match: /^insert/g, skip: 1, times: 2 });
    const outcomes = [];
    for (const sql of ["select 1", INSERT, INSERT, "select 1", INSERT, INSERT]) {
      outcomes.push((await Promise.allSettled([query(server, sql)]))[0].status === "fulfilled");
    }
    expect(outcomes).toEqual([true, true, false, true, false, true]);
  });

  test("closes with a request hanging, and frees its port", async () => {
    const first = await start(kind);
    const fault = first.inject({ type: "hang" });
    const hanging = expect(query(first, "select 1")).rejects.toThrow();
    await eventually(() => fault.hits).toBe(1);
    await Promise.all([first.close(), first.close(), hanging]);
    const port = Number(new URL(first.connection.url).port);
    const credentials = kind === "libsql" ? { authToken: "fixed" } : { user: "me", password: "fixed" };
    await using second = await start(kind, { port, ...credentials });
    expect(JSON.stringify(second.connection)).toMatch(new RegExp(`me:fixed@127.0.0.1:${port}|${port}.*"fixed"`));
    expect(Number(await query(second, "select 7"))).toBe(7);
  });
});

test("a status carries Retry-After", async () => {
  await using server = await startDatabase("libsql");
  server.inject({ type: "status", status: 429, retryAfter: 2 });
  const { url, authToken } = server.connection;
  const headers = { authorization: `Bearer ${authToken}` };
  const response = await fetch(`${url}/v2/pipeline`, { method: "POST", headers, body: '{"requests":[]}' });
  expect([response.status, response.headers.get("retry-after")]).toEqual([429, "2"]);
});

test("a probability strikes the same requests for the same seed", async () => {
  await using server = await startDatabase("libsql");
  async function struck(seed: number) {
    const fault = server.inject({ type: "status", status: 503, probability: 0.25, seed });
    const failed: number[] = [];
    for (let n = 0; n < 100; n++) await query(server, "select 1").catch(() => failed.push(n));
    fault.remove();
    return failed;
  }
  const first = await struck(7);
  expect(Math.abs(first.length - 25)).toBeLessThan(12);
  expect(await struck(7)).toEqual(first);
  expect(await struck(8)).not.toEqual(first);
});

test("latency and delays add up", async () => {
  await using server = await startDatabase("libsql", { latency: 60 });
  server.inject({ type: "delay", ms: 60 });
  const started = performance.now();
  await query(server, "select 1");
  // Only a lower bound, which a slow machine cannot break.
  expect(performance.now() - started).toBeGreaterThan(110);
});

const fronted = [
  { kind: "neon", url: postgresUrl, current: "current_database()", list: "pg_database where datname" },
  { kind: "planetscale", url: mysqlUrl, current: "database()", list: "information_schema.schemata where schema_name" },
] as const;

describe.each(fronted)("$kind in front of a server", ({ kind, url, current, list }) => {
  test.skipIf(!url)("drops its own database, and keeps a named one", async () => {
    await using observer = await start(kind);
    await using temporary = await start(kind);
    const name = String(await query(temporary, `select ${current}`));
    const exists = () => count(observer, `${list} = '${name}'`);
    expect(await exists()).toBe(1);
    await temporary.close();
    expect(await exists()).toBe(0);
    await (await start(kind, { database: name })).close();
    expect(await exists()).toBe(1);
    await query(observer, `drop database ${name}`);
  });

  test("an unreachable server is named without its password", async () => {
    const stopped = await startDatabase("libsql");
    await stopped.close();
    const address = stopped.connection.url.replace("http://", `${kind === "neon" ? "postgres" : "mysql"}://me:secret@`);
    const error = await startDatabase(kind, { url: address }).catch((error) => error);
    expect(error).toMatchObject({ code: "CONFIGURATION", message: expect.stringContaining(new URL(address).host) });
    expect(error.message).not.toContain("secret");
  });
});

test("bad input is refused by name", async () => {
  const refused = (text: string) =>
    expect.objectContaining({ code: "CONFIGURATION", message: expect.stringContaining(text) });
  await expect(startDatabase("d1" as any)).rejects.toEqual(refused("miniflare"));
  await expect(startDatabase("libsql", { latncy: 1 } as any)).rejects.toEqual(refused('no option "latncy"'));
  await expect(startDatabase("libsql", { latency: -1 })).rejects.toEqual(refused('"latency"'));
  await expect(startDatabase("libsql", { path: temporaryFolder() })).rejects.toEqual(refused('"path"'));
  await expect(startDatabase("neon", { url: "mysql://127.0.0.1" })).rejects.toEqual(refused("postgres://"));
  await expect(startDatabase("planetscale", { database: "a`b" })).rejects.toEqual(refused('"database"'));
  await using server = await startDatabase("libsql");
  const port = Number(new URL(server.connection.url).port);
  await expect(startDatabase("libsql", { port })).rejects.toEqual(refused("EADDRINUSE"));
  expect(() => server.inject({ type: "explode" } as any)).toThrow(refused("reset"));
  expect(() => server.inject({ type: "status" } as any)).toThrow(refused('"status"'));
});

test("a missing engine is named", async () => {
  const folder = temporaryFolder();
  const outfile = join(folder, "testing.mjs");
  await build({
    entryPoints: ["adapters/testing/index.ts"],
    bundle: true,
    platform: "node",
    format: "esm",
    packages: "external",
    outfile,
  });
  writeFileSync(
    join(folder, "main.mjs"),
    `import { startDatabase } from "./testing.mjs";
    for (const [kind, url] of [["libsql"], ["neon"], ["neon", "postgres://127.0.0.1"], ["planetscale"]]) {
      await startDatabase(kind, { url }).catch((error) => console.log(error.code, error.message.split(" ").at(-1)));
    }`,
  );
  const { stdout } = await promisify(execFile)(process.execPath, [join(folder, "main.mjs")]);
  const names = ["libsql", "@electric-sql/pglite", "pg", "mysql2"];
  expect(stdout.trim().split("\n")).toEqual(names.map((name) => `CONFIGURATION ${name}`));
});
