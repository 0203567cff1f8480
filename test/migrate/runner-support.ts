import { type Driver, database, type SelvedgeError } from "selvedge";
import { beforeEach, expect } from "vitest";
import type { Target } from "../support/databases.ts";

// Children before parents.
const TABLES = "notes posts new_users users_old users counter a b c d1_migrations selvedge_other selvedge_other_lease";

/** Helpers over a target, whose tables are dropped before each test. */
export function workbench(target: Target) {
  const run = (sql: string) => target.driver.execute({ sql, params: [] }, {});
  async function reset() {
    await run("drop view if exists totals");
    for (const table of [...TABLES.split(" "), "selvedge_migrations", "selvedge_migrations_lease"])
      await run(`drop table if exists ${table}`);
  }
  beforeEach(reset);
  return {
    run,
    reset,
    db: () => database(target.driver),
    column: async (sql: string) => (await run(sql)).rows.map((row) => (row[0] === null ? null : String(row[0]))),
    exists: (table: string) =>
      run(`select count(*) from ${table}`).then(
        () => true,
        () => false,
      ),
    expireLease: () => run("update selvedge_migrations_lease set expires_at = 0"),
  };
}

export const create = (name: string, id = `000${"abc".indexOf(name) + 1}_${name}`) => ({
  id,
  up: `create table ${name} (n integer)`,
  down: `drop table ${name}`,
});

export const counter = {
  id: "0000_counter",
  up: "create table counter (n integer not null); insert into counter values (0)",
  down: "drop table counter",
};

export const ids = (items: readonly { id: string }[]) => items.map(({ id }) => id);
export const states = (items: readonly { state: string }[]) => items.map(({ state }) => state);

export async function failure(work: Promise<unknown>, code: string, message?: string | RegExp) {
  const error: SelvedgeError = await work.then(
    () => expect.unreachable(`expected ${code}`),
    (error) => error,
  );
  expect(error, error.message).toMatchObject({ name: "SelvedgeError", code });
  if (message) expect(error.message).toMatch(message);
  return error;
}

/** A driver whose every call, in a transaction too, goes through `around`. */
export function intercept(driver: Driver, around: <T>(sql: string, call: () => Promise<T>) => Promise<T>): Driver {
  const { name, dialect, limits, batch, begin } = driver;
  return {
    name,
    dialect,
    limits,
    execute: (statement, options) => around(statement.sql, () => driver.execute(statement, options)),
    ...(batch && {
      batch: (statements, options) =>
        around(statements.map(({ sql }) => sql).join(";"), () => batch.call(driver, statements, options)),
    }),
    ...(begin && {
      async begin(options) {
        const transaction = await begin.call(driver, options);
        return {
          execute: (statement, options) => around(statement.sql, () => transaction.execute(statement, options)),
          commit: (options) => around("commit", () => transaction.commit(options)),
          // A server does this by itself for a client that has gone.
          rollback: () => transaction.rollback(),
        };
      },
    }),
  };
}
