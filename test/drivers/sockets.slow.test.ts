// selvedge/pg and selvedge/mysql2 in Node, as on Lambda.

import { inspect } from "node:util";
import { database, integer, sql, table, text } from "selvedge";
import { autoMigrate } from "selvedge/migrate";
import { mysql2 } from "selvedge/mysql2";
import { neon } from "selvedge/neon";
import { neon as neonFetch } from "selvedge/neon/fetch";
import { neon as neonSocket } from "selvedge/neon/websocket";
import { pg, type ServerOptions } from "selvedge/pg";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { configFile, project } from "../cli/project.ts";
import { root, run } from "../support/commands.ts";
import type { OpenOptions } from "../support/databases.ts";
import { eventually, socketDrivers, startSocketServer } from "../support/socket-server.ts";
import { scriptedServer } from "./scripted-server.ts";
import { failure, numbersOf, plain, rowsOf } from "./statements.ts";

const notes = table("notes", { id: integer().primaryKey(), body: text() });
const drivers = { pg, mysql2 };

async function setUp(name: keyof typeof drivers, options: ServerOptions = {}, settings?: OpenOptions) {
  const server = await startSocketServer(name, settings);
  const driver = drivers[name](server.connection, options);
  const db = database(driver);
  onTestFinished(() => db.close().then(server.close));
  await autoMigrate(db, [notes]);
  const add = (id: number) => db.insert(notes).values({ id });
  return { server, driver, db, add, ids: () => numbersOf(driver, "select id from notes order by id") };
}

/** Lets a while pass in which no code has run, as a freeze does. */
function thaw() {
  const later = Date.now() + 5000;
  vi.spyOn(Date, "now").mockReturnValue(later);
  onTestFinished(() => void vi.restoreAllMocks());
}

describe.each(socketDrivers)("%s", (name) => {
  const sleep = name === "pg" ? "select pg_sleep(100)" : "select sleep(100)";
  const sleepers =
    name === "pg"
      ? `select count(*) from pg_stat_activity where datname = current_database() and state = 'active' and query = '${sleep}'`
      : `select count(*) from information_schema.processlist where db = database() and info = '${sleep}'`;

  it("connects on first use, keeps the connection, and closes it with the database", async () => {
    await using server = await startSocketServer(name);
    const db = database(drivers[name](server.connection));
    expect(server.connections.accepted).toBe(0);
    for (const _ of [1, 2, 3]) await db.health();
    expect(server.connections).toEqual({ accepted: 1, open: 1 });
    await db.close();
    await eventually(() => server.connections.open).toBe(0);
  });

  it("takes one round trip for a batch, and one for reads that start together", async () => {
    const { server, db, add } = await setUp(name);
    const before = server.requests;
    await db.batch([add(1), add(2), add(3)]);
    await using request = db.forRequest();
    const rows = await Promise.all([1, 2, 3].map((id) => request.select().from(notes).where(notes.id.eq(id)).one()));
    expect([rows.map(({ id }) => id), server.requests - before]).toEqual([[1, 2, 3], 2]);
  });

  it("writes after a freeze in which its socket was dropped unnoticed", async () => {
    const { server, add, ids } = await setUp(name);
    thaw();
    // Nothing runs between the drop and the write, so the driver has had no event.
    server.dropSockets();
    await add(1);
    expect(await ids()).toEqual([1]);
  });

  it("writes after a freeze in which its socket went silent", async () => {
    const { server, add, ids } = await setUp(name);
    thaw();
    server.silenceSockets();
    await add(1);
    expect(await ids()).toEqual([1]);
  });

  it("repeats a read whose socket is dropped, and leaves such a write in doubt", async () => {
    const { server, db, add } = await setUp(name);
    server.inject({ type: "reset", when: "after" });
    expect(await failure(db.run(add(1)))).toMatchObject({ code: "NETWORK", outcomeUnknown: true });
    const fault = server.inject({ type: "reset" });
    expect([await db.select().from(notes).count(), fault.hits]).toEqual([1, 1]);
  });

  it.each(["alone", "in a transaction"])("has the server cancel a query %s when its signal fires", async (where) => {
    const { db, driver } = await setUp(name);
    const controller = new AbortController();
    const request = db.forRequest({ signal: controller.signal });
    const query = sql`${sql.raw(sleep)}`;
    const error = failure(
      where === "alone" ? request.run(request.execute(query)) : request.transaction((tx) => tx.execute(query)),
    );
    await eventually(() => numbersOf(driver, sleepers)).toEqual([1]);
    controller.abort();
    expect((await error).code).toBe("ABORTED");
    // MariaDB's sleep() would notice a closed socket by itself, after 5 seconds.
    await expect.poll(() => numbersOf(driver, sleepers), { timeout: 4000 }).toEqual([0]);
  });

  it("keeps to maxConnections, and leaves one for the calls that transactions wait for", async () => {
    const { server, db, add, ids } = await setUp(name, { maxConnections: 3 });
    await Promise.all(
      Array.from({ length: 12 }, (_, i) =>
        db.transaction(async (tx) => {
          await tx.insert(notes).values({ id: i });
          await add(100 + i);
        }),
      ),
    );
    expect([(await ids()).length, server.connections.accepted]).toEqual([24, 3]);
  });

  it("knows that a call which waited for a connection in vain did nothing", async () => {
    const { driver, ids } = await setUp(name, { maxConnections: 1 });
    const holder = await driver.begin({});
    const waiting = driver.execute(plain("insert into notes (id) values (1)"), { signal: AbortSignal.timeout(10) });
    expect(await failure(waiting)).toMatchObject({ code: "TIMEOUT", outcomeUnknown: false });
    await holder.rollback();
    expect(await ids()).toEqual([]);
  });

  it("lets no setting or open transaction reach the next caller", async () => {
    const { driver, add } = await setUp(name, { maxConnections: 1 });
    await driver.execute(plain(name === "pg" ? "set search_path = nowhere" : "set transaction read only"), {});
    await driver.execute(plain(name === "pg" ? "select set_config('search_path', '', false)" : "use mysql"), {});
    expect((await failure(driver.execute(plain("begin"), {}))).code).toBe("UNSUPPORTED");
    expect((await add(1)).rowCount).toBe(1);
  });

  it("keeps no session's lock past its call", async () => {
    const { driver } = await setUp(name);
    const [take, held] =
      name === "pg"
        ? [
            "select pg_advisory_lock(7)",
            "select count(*) from pg_locks where locktype = 'advisory' and database = (select oid from pg_database where datname = current_database())",
          ]
        : ["select get_lock(database(), 0)", "select is_used_lock(database()) is not null"];
    await driver.execute(plain(take), {});
    await eventually(() => numbersOf(driver, held)).toEqual([0]);
  });

  it("runs one statement a call", async () => {
    const { driver, ids } = await setUp(name);
    await failure(driver.execute(plain("select 1; insert into notes (id) values (1)"), {}));
    await failure(driver.batch!([plain("select '"), plain("'; insert into notes (id) values (2); select 1")], {}));
    const results = await driver.batch!([plain("select ';' -- ;"), plain("select 2; "), plain("select 3 /* ; */")], {});
    expect([results.map(({ rows }) => rows[0]![0]), await ids()]).toEqual([[";", "2", "3"], []]);
  });

  it("asks for a password for each connection, and shows none", async () => {
    await using server = await startSocketServer(name);
    const url = new URL(server.connection.url);
    const password = vi.fn(async () => decodeURIComponent(url.password));
    const driver = drivers[name](Object.assign(new URL(url), { password: "hunter2" }).href, { password });
    await driver.execute(plain("select 1"), {});
    await driver.close!();
    expect(password).toHaveBeenCalledOnce();
    const stranger = drivers[name](Object.assign(url, { username: "nobody_here", password: "hunter2" }).href);
    const error = await failure(stranger.execute(plain("select 1"), {}));
    expect(error).toMatchObject({ code: "AUTHENTICATION", outcomeUnknown: false });
    expect(inspect([driver, error], { depth: 10 })).not.toContain("hunter2");
  });

  it("knows that a refused connection changed nothing", async () => {
    const { host, close } = await scriptedServer(() => {});
    await close();
    const driver = drivers[name](`${name === "pg" ? "postgres" : "mysql"}://me@${host}/db`);
    expect(await failure(driver.execute(plain("select 1"), {}))).toMatchObject({
      code: "NETWORK",
      outcomeUnknown: false,
      message: expect.stringContaining("ECONNREFUSED"),
    });
  });

  it("never goes without the TLS that it is asked for", async () => {
    await using server = await startSocketServer(name);
    const { url } = server.connection;
    for (const driver of [drivers[name](url, { ssl: {} }), drivers[name](`${url}?sslmode=verify-full`)]) {
      expect((await failure(driver.execute(plain("select 1"), {}))).message).toMatch(/^TLS/);
    }
  });

  it("lets the process end while a connection is idle", async () => {
    await using server = await startSocketServer(name);
    const script = `const { ${name} } = await import("./adapters/${name}/index.ts");
      const driver = ${name}(process.argv[1]);
      for (const n of [1, 2]) console.log((await driver.execute({ sql: "select " + n, params: [] }, {})).rows[0][0]);`;
    expect(await run(root, process.execPath, "--input-type=module", "-e", script, server.connection.url)).toBe(
      "1\n2\n",
    );
  });

  it("is what the command line uses for a plain server's URL", async () => {
    await using server = await startSocketServer(name);
    const app = project({ "migrations/1_a.sql": "create table a (id integer primary key)" });
    expect((await app.ok("migrate", "--url", server.directUrl)).applied).toHaveLength(1);
    app.write(configFile(`database: { driver: "${name}", url: "${server.connection.url}" }`));
    await app.ok("pull");
    expect(app.read("src/schema.ts")).toContain('table("a"');
  });

  if (name === "pg") {
    it("is where Neon's drivers send a plain server's URL", async () => {
      const connects = [neon, neonFetch].map((driver) =>
        driver(process.env.SELVEDGE_POSTGRES_URL).execute(plain("select 1"), {}),
      );
      for (const error of await Promise.all(
        [...connects, neonSocket(process.env.SELVEDGE_POSTGRES_URL).begin({})].map(failure),
      )) {
        expect(error).toMatchObject({ code: "CONFIGURATION", message: expect.stringContaining("selvedge/pg") });
      }
    });
    return;
  }

  it("is strict on a server that is not", async () => {
    const { driver } = await setUp(name, {}, { sqlMode: "" });
    const tooLarge = plain("insert into notes (id) values (1e30)");
    expect((await failure(driver.execute(tooLarge, {}))).code).toBe("INVALID_VALUE");
  });

  it("begins at the isolation level that is asked for", async () => {
    const { db, add } = await setUp(name);
    const seen = (isolation?: "read committed") =>
      db.transaction(
        async (tx) => {
          const before = await tx.select().from(notes).count();
          await add(before);
          return (await tx.select().from(notes).count()) - before;
        },
        { isolation },
      );
    expect([await seen("read committed"), await seen()]).toEqual([1, 0]);
  });

  it("respells only SQL for MariaDB, and lifts the limits at which it would cut an answer short", async () => {
    const { driver } = await setUp(name);
    const words = "collate utf8mb4_0900_bin for share";
    expect(await rowsOf(driver, plain(`select '${words}' collate utf8mb4_0900_bin for share`))).toEqual([[words]]);
    const [[version]] = (await rowsOf(driver, plain("select version()"))) as [[string]];
    const deep = numbersOf(
      driver,
      "with recursive c(n) as (select 1 union all select n + 1 from c where n < 1500) select count(*) from c",
    );
    if (/mariadb/i.test(version)) expect(await deep).toEqual([1500]);
    else expect((await failure(deep)).message).toContain("3636");
  });
});
