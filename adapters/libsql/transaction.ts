import type { Statement } from "../../core/contracts/dialect.ts";
import type { BeginOptions, DriverTransaction } from "../../core/contracts/driver.ts";
import { changesRows, keywords } from "../../core/dialects/sqlite/keywords.ts";
import { guardTransaction, ROLLBACK_MS } from "../../core/transport/guard-transaction.ts";
import { answered } from "../../core/transport/http.ts";
import { refusal } from "../../core/transport/refusal.ts";
import { type ClientTransaction, type Connect, fromClient, toClient } from "./client.ts";
import { libsqlFailure } from "./failure.ts";
import { RowCounter } from "./row-counter.ts";

const harmless = /^(select|values|with|explain|savepoint|release|rollback|pragma\s+(\w+\.)?\w+_(x?info|list|check))\b/;

/**
 * Closes the stream of a commit that got no answer, which the client leaves holding the write lock. A baton works
 * once, so this does nothing if the commit arrived.
 */
async function closeStream({ url, headers }: Request, sent: Promise<string>, signal: AbortSignal): Promise<void> {
  const body = JSON.stringify({ baton: JSON.parse(await sent).baton, requests: [{ type: "close" }] });
  await (await fetch(url, { method: "POST", headers, body, signal })).text();
}

/** Begins a transaction, and calls `done` when it has ended. */
export function begin(connect: Connect, options: BeginOptions, done?: () => void): Promise<DriverTransaction> {
  let current: AbortSignal | undefined;
  let transaction: ClientTransaction | undefined;
  // A failure can roll the whole transaction back (`insert or rollback`, a full disk), and HTTP does not tell.
  let doubtful = false;
  let committing = false;
  let commitSent: [Request, Promise<string>] | undefined;
  const counter = new RowCounter();
  const client = connect(async (request) => {
    if (committing) commitSent ??= [request, request.clone().text()];
    // After a request is given up the client still asks to close the stream, which frees the server's write lock.
    const signal = current?.aborted ? AbortSignal.timeout(ROLLBACK_MS) : current;
    return counter.watch(await answered(await fetch(request, { signal })));
  });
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
    return counter.addTo(results.map(fromClient));
  }

  return guardTransaction(
    {
      // Over HTTP this sends nothing: BEGIN travels with the first statement.
      async begin() {
        transaction = await client.transaction(options.readOnly ? "read" : "write");
      },
      batch,
      execute: async (statement, signal) => (await batch([statement], signal))[0] as ReturnType<typeof fromClient>,
      async commit(signal) {
        const opened = await open(signal);
        committing = true;
        await opened.commit();
      },
      async rollback(signal) {
        current = signal;
        if (commitSent) return closeStream(...commitSent, signal);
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
