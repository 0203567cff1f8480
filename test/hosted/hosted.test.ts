// Local servers stand in for hosted databases here, each with a user's tables that the suites also have names for.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { text } from "node:stream/consumers";
import { database, integer, sql, table, varchar } from "selvedge";
import { autoMigrate, introspect } from "selvedge/migrate";
import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import { root, userEnv } from "../support/commands.ts";
import { databaseNames, type OpenDatabase, openDatabase } from "../support/databases.ts";
import { newPrefix, openHosted } from "./hosted.ts";

const names = databaseNames.filter((name) => name !== "d1");
const usersTable = (name: string) => table(name, { id: integer().primaryKey().autoIncrement(), secret: varchar(20) });
const theirs = ["users", "posts", "parents", "accounts", "notes", "order", "svtest_notes"].map(usersTable);
const opened = new Map<string, OpenDatabase>();
const before = new Map<string, unknown>();

/** The user's schema and rows, and where Postgres's sequences stand. */
async function stateOf({ driver, family }: OpenDatabase) {
  const db = database(driver);
  const sequences = family === "postgres" && (await db.execute(sql`select * from pg_sequences order by 2`)).rows;
  return [await introspect(db), await Promise.all(theirs.map((one) => db.select().from(one))), sequences];
}

function hosted(args: string[], changes: object = {}) {
  const env: NodeJS.ProcessEnv = Object.fromEntries(
    Object.entries(userEnv).filter(([name]) => !/^(SELVEDGE_|VITEST)/.test(name)),
  );
  for (const [name, { connection }] of opened) {
    env[`SELVEDGE_HOSTED_${name.toUpperCase()}_URL`] = connection.url;
    env[`SELVEDGE_HOSTED_${name.toUpperCase()}_TOKEN`] = connection.authToken;
  }
  const child = spawn(process.execPath, ["test/hosted/run.ts", ...args], { cwd: root, env: { ...env, ...changes } });
  const ended = Promise.all([once(child, "exit"), text(child.stdout), text(child.stderr)]);
  return { child, ended: ended.then(([[code], ...output]) => ({ code, output: output.join("") })) };
}

beforeAll(async () => {
  for (const name of names) {
    const one = await openDatabase(name);
    opened.set(name, one);
    const db = database(one.driver);
    await autoMigrate(db, theirs);
    for (const their of theirs) await db.insert(their).values({ secret: "theirs" });
    before.set(name, await stateOf(one));
  }
});
afterEach(async () => {
  for (const [name, one] of opened) expect(await stateOf(one), name).toEqual(before.get(name));
});
afterAll(() => Promise.all([...opened.values()].map((one) => one.close())));

// `--mode hosted` runs every suite, which takes minutes.
const suites = process.env.MODE === "hosted" ? [] : ["test/writes/errors.test.ts", "test/relations/include.test.ts"];

test("the command passes, and no statement names a table of the user's", { timeout: 1_800_000 }, async () => {
  const match = /\b(from|join|into|update|table|references)\s+["`]?(users|posts|parents|accounts|notes)\b/i;
  const watches = [...opened.values()].map(({ server }) => server!.inject({ type: "delay", ms: 0, match }));
  const { code, output } = await hosted(suites).ended;
  for (const watch of watches) watch.remove();
  if (suites.length === 0) console.log(output);
  expect(code, output).toBe(0);
  expect(output).toMatch(/Tests +\d+ passed/);
  expect(watches.map(({ hits }) => hits)).toEqual(names.map(() => 0));
});

test("an interrupted run drops its tables", async () => {
  const { child, ended } = hosted(["test/reading/model.test.ts"]);
  const hang = opened.get(names[0]!)!.server!.inject({ type: "hang", match: "insert into" });
  await expect.poll(() => hang.hits, { timeout: 100_000 }).toBe(1);
  child.kill("SIGINT");
  const { code, output } = await ended;
  expect(code).not.toBe(0);
  expect(output).toMatch(/\([1-9]\d* dropped now\)/);
});

test("--clean drops what a killed run left", async () => {
  const prefix = newPrefix();
  for (const { driver } of opened.values()) {
    await autoMigrate(database((await openHosted(driver, prefix)).driver), [usersTable("users")]);
  }
  const { code, output } = await hosted(["--clean", prefix]).ended;
  expect([code, output.match(/\(1 dropped now\)/g)?.length]).toEqual([0, names.length]);
});

const noUrls = Object.fromEntries(names.map((name) => [`SELVEDGE_HOSTED_${name.toUpperCase()}_URL`, ""]));

test.each([
  ["no database", [], noUrls, "Name at least one database"],
  ["a suite that is not shared", ["test/migrate"], {}, "Suites:"],
  ["a prefix that no run made", ["--clean", "svtest_"], {}, "--clean takes the prefix"],
  ["an empty prefix", ["--clean", ""], {}, "--clean takes the prefix"],
])("%s is refused", async (_, args, env, message) => {
  expect(await hosted(args, env).ended).toEqual({ code: 1, output: expect.stringContaining(message) });
});

describe.each(names)("%s", (name) => {
  test("a test's table of the same name is another table", async () => {
    await using part = await openHosted(opened.get(name)!.driver, newPrefix());
    const db = database(part.driver);
    expect((await introspect(db)).tables).toEqual([]);
    const users = usersTable("users");
    await autoMigrate(db, [users]);
    await db.insert(users).values({ id: 500, secret: "users" });
    expect(await db.select().from(users)).toEqual([{ id: 500, secret: "users" }]);
    expect((await introspect(db)).tables.map((one) => one.name)).toEqual(["users"]);
  });

  test("a table that the test did not create cannot be reached", async () => {
    const { driver, family } = opened.get(name)!;
    await using part = await openHosted(driver, newPrefix());
    const run = (sql: string) => part.driver.execute({ sql, params: [] }, {});
    for (const statement of [
      "select * from users",
      "select * from (select 1) as one, POSTS",
      `delete from ${family === "mysql" ? "`order`" : '"order"'}`,
      "insert into notes(secret) values ('ours')",
      "drop table accounts",
    ]) {
      await expect(run(statement), statement).rejects.toMatchObject({ code: "DATABASE_ERROR" });
    }
    for (const statement of ["truncate users", "select 1; analyze", "select * from information_schema.tables"]) {
      await expect(run(statement), statement).rejects.toThrow("On a hosted database, a test may not");
    }
  });
});
