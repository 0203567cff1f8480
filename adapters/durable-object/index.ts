import type { CallOptions, TransactionalDriver } from "../../core/contracts/driver.ts";
import { sqlite } from "../../core/dialects/sqlite/dialect.ts";
import { WORKERD_LIMITS } from "../../core/dialects/sqlite/workerd.ts";
import { fail } from "../../core/errors.ts";
import { turnsOf } from "../../core/transport/turns.ts";
import { type ObjectStorage, Runner, storageFailure } from "./statement.ts";
import { begin } from "./transaction.ts";

export type { ObjectStorage };

/** Options of {@link durableObject}. */
export interface DurableObjectOptions {
  /** Tells this object's database from others in cache keys, such as `ctx.id.toString()`. */
  readonly identity?: string | undefined;
}

function hasSql(storage: ObjectStorage | undefined): storage is ObjectStorage {
  try {
    return Boolean(storage?.sql.exec("select 1"));
  } catch {
    // An object that stores keys and values has the property, and throws on its use.
    return false;
  }
}

/**
 * The driver for a Durable Object's own SQLite database.
 *
 * @example
 * const open = (storage: ObjectStorage) => database(durableObject(storage)); // ctx.storage
 */
export function durableObject(
  given: ObjectStorage | undefined,
  options: DurableObjectOptions = {},
): TransactionalDriver {
  const storage = hasSql(given)
    ? given
    : fail("CONFIGURATION", "durableObject() needs the ctx.storage of a class that is listed in new_sqlite_classes.");
  // There is one connection, so a call made beside an open transaction would become part of it.
  const takeTurn = turnsOf(storage);

  async function call<T>({ signal }: CallOptions, work: (runner: Runner) => T): Promise<T> {
    const done = await takeTurn(signal);
    const runner = new Runner(storage);
    try {
      return work(runner);
    } catch (error) {
      throw storageFailure(error);
    } finally {
      done();
      runner.end();
    }
  }

  return {
    name: "durable-object",
    dialect: sqlite,
    identity: options.identity,
    limits: WORKERD_LIMITS,
    execute: (statement, options) => call(options, (runner) => runner.run(statement)),
    batch: (statements, options) =>
      call(options, (runner) =>
        storage.transactionSync(() => {
          const results = statements.map((statement, index) => runner.run(statement, index));
          runner.checkKeys();
          return results;
        }),
      ),
    beginsLazily: true,
    begin: async (options) => begin(storage, options, await takeTurn(options.signal)),
  };
}
