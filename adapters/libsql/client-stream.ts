import type { BeginOptions } from "../../core/contracts/driver.ts";
import { fail } from "../../core/errors.ts";
import { ROLLBACK_MS } from "../../core/transport/guard-transaction.ts";
import { answered } from "../../core/transport/http.ts";
import { type ClientTransaction, type Connect, fromClient, type LibsqlClient, toClient } from "./client.ts";
import { RowCounter } from "./row-counter.ts";
import type { Stream } from "./transaction.ts";

/**
 * Closes the stream of a commit that got no answer, which the client leaves holding the write lock. A baton works
 * once, so this does nothing if the commit arrived.
 */
async function closeStream({ url, headers }: Request, sent: Promise<string>, signal: AbortSignal): Promise<void> {
  const body = JSON.stringify({ baton: JSON.parse(await sent).baton, requests: [{ type: "close" }] });
  await (await fetch(url, { method: "POST", headers, body, signal })).text();
}

/** A client without a pool gives its one connection to a transaction for good, and with it a database in memory. */
async function refuseToForget(client: LibsqlClient): Promise<void> {
  const run = (sql: string) => client.execute({ sql, args: [] });
  if ((await run("pragma database_list")).rows[0]?.[2]) return;
  await run("begin");
  // A pool rolls back what a call leaves open.
  const pooled = await run("rollback").then(
    () => false,
    () => true,
  );
  if (pooled) return;
  fail(
    "CONFIGURATION",
    "This @libsql/client would lose a database in memory at its first transaction. Install 0.18 or later, or use a file.",
  );
}

/** A transaction of the official client. `done` is called when it has ended. */
export function clientStream(connect: Connect, options: BeginOptions, done?: () => void): Stream {
  let current: AbortSignal | undefined;
  let transaction: ClientTransaction | undefined;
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

  return {
    local,
    // Over HTTP this sends nothing: BEGIN travels with the first statement.
    async begin() {
      if (local) await refuseToForget(client);
      transaction = await client.transaction(options.readOnly ? "read" : "write");
    },
    async batch(statements, signal) {
      current = signal;
      const sent = statements.map((statement) => toClient(statement, local));
      return counter.addTo((await (transaction as ClientTransaction).batch(sent)).map(fromClient));
    },
    async commit(signal) {
      current = signal;
      committing = true;
      await transaction?.commit();
    },
    async rollback(signal) {
      current = signal;
      if (commitSent) await closeStream(...commitSent, signal);
      else if (!transaction?.closed) await transaction?.rollback();
    },
    release() {
      done?.();
      transaction?.close();
    },
  };
}
