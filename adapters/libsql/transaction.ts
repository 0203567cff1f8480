import type { BeginOptions, DriverTransaction } from "../../core/database/driver.ts";
import { refusal } from "../../core/database/failures/refusal.ts";
import { guardTransaction } from "../../core/database/guard-transaction.ts";
import { changesRows, keywords } from "../../core/database/sqlite-statement.ts";
import type { Statement } from "../../core/dialect/dialect.ts";
import { type ClientTransaction, fromClient, type LibsqlClient, toClient } from "./client.ts";
import { libsqlFailure } from "./failure.ts";

const harmless = /^(select|values|with|explain|savepoint|release|rollback|pragma\s+(\w+\.)?\w+_(x?info|list|check))\b/;

/** Begins a transaction on the client that `connect` makes, whose requests must follow the signal it is shown. */
export function begin(
  connect: (signal: () => AbortSignal | undefined) => LibsqlClient,
  options: BeginOptions,
  done?: () => void,
): Promise<DriverTransaction> {
  let current: AbortSignal | undefined;
  let transaction: ClientTransaction | undefined;
  // A failure can roll the whole transaction back (`insert or rollback`, a full disk), and HTTP does not tell.
  let doubtful = false;
  const client = connect(() => current);
  const local = client.protocol === "file";

  async function open(signal: AbortSignal): Promise<ClientTransaction> {
    current = signal;
    const opened = transaction as ClientTransaction;
    if (doubtful && !local) {
      // Only inside a transaction does BEGIN fail.
      const stillOpen = await opened.execute({ sql: "begin", args: [] }).then(
        () => false,
        (error) => /within a transaction/.test(error?.message) || Promise.reject(error),
      );
      if (!stillOpen) throw refusal("TRANSACTION_CLOSED", {}, "the database rolled it back");
      doubtful = false;
    }
    return opened;
  }

  async function batch(statements: readonly Statement[], signal: AbortSignal) {
    const words = statements.map(({ sql }) => keywords(sql));
    // The embedded engine accepts writes in a READONLY transaction, and servers do not allow `pragma query_only`.
    if (options.readOnly && words.some((text) => !harmless.test(text) || changesRows(text))) {
      throw refusal(
        "DATABASE_ERROR",
        { cause: new Error("attempt to write a readonly database") },
        "the transaction is read-only",
      );
    }
    const sent = statements.map((statement) => toClient(statement, local));
    const opened = await open(signal);
    doubtful = true;
    const results = await opened.batch(sent);
    doubtful = words.some((text) => /^(commit|end|rollback(?!.*\bto\b))\b/s.test(text));
    return results.map(fromClient);
  }

  return guardTransaction(
    {
      // Over HTTP this sends nothing: BEGIN travels with the first statement.
      async begin() {
        transaction = await client.transaction(options.readOnly ? "read" : "write");
      },
      batch,
      execute: async (statement, signal) => (await batch([statement], signal))[0] as ReturnType<typeof fromClient>,
      commit: async (signal) => (await open(signal)).commit(),
      async rollback(signal) {
        current = signal;
        if (transaction?.closed) return;
        await transaction?.rollback().catch((error) => {
          const gone = /no transaction is active/.test(error?.message);
          if (!gone && libsqlFailure(error, true).code !== "TRANSACTION_CLOSED") throw error;
        });
      },
      release() {
        done?.();
        transaction?.close();
      },
      classify: (error) => libsqlFailure(error, true),
      survives: ({ code }) => /_VIOLATION|^INVALID_|DATABASE_ERROR|LIMIT_EXCEEDED|DECODE_FAILED/.test(code),
    },
    options,
  );
}
