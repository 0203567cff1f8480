import * as s from "selvedge";
import { autoMigrate } from "selvedge/migrate";
import { afterEach, beforeAll, beforeEach } from "vitest";
import { eachDatabase, type Target } from "../support/databases.ts";
import { accounts, entries } from "./schema.ts";

export { accounts, entries };

export const ids = Array.from({ length: 10 }, (_, i) => i + 1);

/** Leaves ten accounts of 100 each, and no entries. */
export async function reset(driver: s.Driver, balance = 100) {
  const db = s.database(driver);
  await db.batch([db.delete(accounts).allRows(), db.insert(accounts).values(ids.map((id) => ({ id, balance })))]);
}

/** Declares tests for each database, each of which starts from `reset`. */
export function withAccounts(declare: (target: Target) => void) {
  eachDatabase((target) => {
    beforeAll(async () => void (await autoMigrate(s.database(target.driver), [accounts, entries])));
    beforeEach(() => reset(target.driver));
    afterEach(() => target.server?.clearFaults());
    declare(target);
  });
}

export const balanceOf = (db: s.Handle, id: number) =>
  db.select({ balance: accounts.balance }).from(accounts).where(accounts.id.eq(id)).scalar();

export const setBalance = (db: s.Handle, id: number, balance: number) =>
  db.update(accounts).set({ balance }).where(accounts.id.eq(id));

/** A read that the database itself refuses. */
export const broken = (db: s.Handle) => db.select({ x: s.sql`no_such_function(1)` }).from(accounts);

export const failure = (work: PromiseLike<unknown>): Promise<s.SelvedgeError> =>
  Promise.resolve(work).then(
    () => Promise.reject(new Error("Expected a failure")),
    (error) => error,
  );

export const codeOf = async (work: PromiseLike<unknown>) => (await failure(work)).code;

/** The answer of some work, and how many requests the database got meanwhile. */
export async function counted<T>(target: { requests: number }, work: () => PromiseLike<T>): Promise<[T, number]> {
  const before = target.requests;
  return [await work(), target.requests - before];
}

export interface Call {
  readonly sql: readonly string[];
  readonly signal: AbortSignal | undefined;
}

/** A real driver whose calls outside transactions are listed, and go through `around`, which can inject a fault. */
export function watched(real: s.Driver, around = (send: () => Promise<any>, _call: Call): Promise<any> => send()) {
  const calls: Call[] = [];
  function record(statements: readonly s.Statement[], { signal }: s.CallOptions, send: () => Promise<unknown>) {
    calls.push({ sql: statements.map((statement) => statement.sql), signal });
    return around(send, calls.at(-1)!);
  }
  const watch = (connection: s.Connection): s.Connection => ({
    execute: (one, options) => record([one], options, () => connection.execute(one, options)),
    batch: connection.batch && ((all, options) => record(all, options, () => connection.batch!(all, options))),
  });
  const driver: s.Driver = {
    ...real,
    ...watch(real),
    session:
      real.session &&
      ((bookmark) => {
        const session = real.session!(bookmark);
        return { ...session, ...watch(session) };
      }),
  };
  return { driver, calls };
}

export const never = () => new Promise<never>(() => {});
