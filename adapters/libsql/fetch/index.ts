import type { CallOptions, TransactionalDriver } from "../../../core/contracts/driver.ts";
import { attempt } from "../../../core/transport/call.ts";
import { refusal } from "../../../core/transport/refusal.ts";
import { libsqlFailure } from "../failure.ts";
import { type Address, addressOf, describe, type LibsqlConfig, type LibsqlOptions } from "../shared.ts";
import { begin, type Stream } from "../transaction.ts";
import { HranaStream } from "./hrana.ts";

export type { LibsqlConfig, LibsqlOptions };

const openingOf = ({ readOnly }: CallOptions): string => (readOnly ? "begin transaction readonly" : "begin immediate");

function transactionStream(address: Address, options: CallOptions): Stream {
  const stream = new HranaStream(address);
  // Without its baton, a request would open another stream and run there in autocommit.
  function checkOpen(): void {
    if (stream.begun && !stream.baton) throw refusal("TRANSACTION_CLOSED", {}, "the server ended it");
  }
  // After a lost answer the baton is the old one. It still works if the request never arrived.
  const end = async (sql: string, signal: AbortSignal) => stream.baton && stream.finish({ sql, params: [] }, signal);
  return {
    batch(statements, signal) {
      checkOpen();
      return stream.batch(statements, signal, {
        opening: stream.begun ? undefined : openingOf(options),
        commit: false,
      });
    },
    commit(signal) {
      checkOpen();
      return end("commit", signal);
    },
    rollback: (signal) => end("rollback", signal),
  };
}

/**
 * The driver for Turso and libSQL servers with `fetch` alone, for the smallest bundle. It needs no other package.
 *
 * @example
 * const db = database(libsql({ url: env.DATABASE_URL, authToken: env.DATABASE_TOKEN }));
 */
export function libsql(config: LibsqlConfig, options: LibsqlOptions = {}): TransactionalDriver {
  const address = addressOf(config);
  return {
    ...describe(options.identity ?? address.identity),
    execute: (statement, { signal }) =>
      attempt(signal, () => new HranaStream(address).finish(statement, signal), libsqlFailure),
    batch: (statements, options) =>
      attempt(
        options.signal,
        () => new HranaStream(address).batch(statements, options.signal, { opening: openingOf(options), commit: true }),
        libsqlFailure,
      ),
    begin: (options) => begin(transactionStream(address, options), options),
  };
}
