import type { Statement } from "../../core/contracts/dialect.ts";
import type { BeginOptions, DriverTransaction, Result } from "../../core/contracts/driver.ts";
import { isRead, keywords } from "../../core/dialects/sqlite/keywords.ts";
import { guardTransaction, type TransactionLink } from "../../core/transport/guard-transaction.ts";
import { refusal } from "../../core/transport/refusal.ts";
import { libsqlFailure } from "./failure.ts";

/** One transaction's connection, which rejects with errors in the shape of `@libsql/client`'s. */
export interface Stream extends Pick<TransactionLink, "begin" | "commit" | "rollback" | "release"> {
  /** An embedded database, which refuses by itself to go on after a rollback. */
  readonly local?: boolean;
  batch(statements: readonly Statement[], signal: AbortSignal): Promise<Result[]>;
}

export function begin(stream: Stream, options: BeginOptions): Promise<DriverTransaction> {
  // A failure can roll the whole transaction back (`insert or rollback`, a full disk), and HTTP does not tell.
  let doubtful = false;

  async function checkOpen(signal: AbortSignal): Promise<void> {
    if (!doubtful || stream.local) return;
    // Only inside a transaction does BEGIN fail.
    const stillOpen = await stream.batch([{ sql: "begin", params: [] }], signal).then(
      () => false,
      (error) => /within a transaction/.test(error?.message) || Promise.reject(error),
    );
    if (!stillOpen) throw refusal("TRANSACTION_CLOSED", {}, "the database rolled it back");
    doubtful = false;
  }

  async function batch(statements: readonly Statement[], signal: AbortSignal): Promise<Result[]> {
    const words = statements.map(({ sql }) => keywords(sql));
    // The embedded engine accepts writes in a READONLY transaction, and servers do not allow `pragma query_only`.
    if (options.readOnly && !words.every(isRead)) {
      const cause = new Error("attempt to write a readonly database");
      throw refusal("DATABASE_ERROR", { cause }, "the transaction is read-only");
    }
    await checkOpen(signal);
    doubtful = true;
    const results = await stream.batch(statements, signal);
    doubtful = words.some((text) => /^(commit|end|rollback(?!.*\bto\b))\b/s.test(text));
    return results;
  }

  return guardTransaction(
    {
      ...stream,
      batch,
      execute: async (statement, signal) => (await batch([statement], signal))[0] as Result,
      commit: (signal) => checkOpen(signal).then(() => stream.commit(signal)),
      rollback: (signal) =>
        stream.rollback(signal).catch((error) => {
          const gone = /no transaction is active/.test(error?.message);
          if (!gone && libsqlFailure(error, true).code !== "TRANSACTION_CLOSED") throw error;
        }),
      classify: (error) => libsqlFailure(error, true),
      survives: ({ code }) => /_VIOLATION|^INVALID_|DATABASE_ERROR|LIMIT_EXCEEDED|DECODE_FAILED/.test(code),
    },
    options,
  );
}
