import { Client, neonConfig } from "@neondatabase/serverless";
import type { BeginOptions, DriverTransaction } from "../../../core/contracts/driver.ts";
import { type PostgresError, postgresFailure } from "../../../core/dialects/postgres/failure.ts";
import { networkFailure } from "../../../core/transport/call.ts";
import { isLoopback } from "../../../core/transport/configuration.ts";
import { guardTransaction } from "../../../core/transport/guard-transaction.ts";
import { isolationClause } from "../../../core/transport/isolation.ts";
import { refusal } from "../../../core/transport/refusal.ts";
import { rawText } from "../http.ts";
import { explainFailure, refuseForeignHost } from "../not-neon.ts";
import { type Answer, toResult } from "../shared.ts";

interface Wire {
  connection: { on(event: "readyForQuery", listener: (message: { status: string }) => void): void };
}

const severity = (error: unknown) => (error as PostgresError | undefined)?.severity;
const classify = (error: unknown) =>
  severity(error) ? postgresFailure(error as PostgresError) : networkFailure(error);

/** Opens a WebSocket that lives as long as one transaction. */
export async function begin(url: URL, options: BeginOptions): Promise<DriverTransaction> {
  const opening = `begin${isolationClause(options)}${options.readOnly ? " read only" : ""}`;
  const client = new Client({ connectionString: url.href });
  // These settings belong to this client alone, and give way to a proxy that the user has set.
  const socket = client.neonConfig;
  const direct = neonConfig.wsProxy === neonConfig.defaults.wsProxy;
  if (direct) refuseForeignHost(url);
  if (direct && isLoopback(url)) {
    socket.wsProxy = () => `${url.host}/v2`;
    socket.useSecureWebSocket = false;
    socket.pipelineConnect = false;
  }
  let lost: { cause: unknown } | undefined;
  let connected = false;
  let waiting = false;
  let idle = false;
  client.on("error", (cause: unknown) => {
    lost ??= { cause };
  });

  async function query(text: string, values: readonly unknown[] = []): Promise<Answer & { command: string }> {
    if (lost || idle) throw refusal("TRANSACTION_CLOSED", lost ?? {}, "the server ended it");
    waiting = true;
    try {
      const answer: unknown = await client.query({
        text,
        values: [...values],
        rowMode: "array",
        types: rawText,
      } as never);
      // Text without values may hold several statements.
      return (Array.isArray(answer) ? answer.at(-1) : answer) as Answer & { command: string };
    } finally {
      waiting = false;
    }
  }

  return guardTransaction(
    {
      async begin(signal) {
        await client.connect().catch(async (cause: unknown) => {
          const failure = Object.assign(classify(cause), { outcomeUnknown: false });
          throw direct && !severity(cause) ? await explainFailure(url, failure) : failure;
        });
        signal.throwIfAborted();
        connected = true;
        await query(opening);
        (client as unknown as Wire).connection.on("readyForQuery", ({ status }) => {
          idle = status === "I";
        });
      },
      execute: async ({ sql, params }) => toResult(await query(sql, params)),
      async commit() {
        // Postgres answers the COMMIT of a failed transaction with ROLLBACK, and no error.
        if ((await query("commit")).command !== "COMMIT") {
          throw refusal("TRANSACTION_CLOSED", {}, "a statement in it failed, so nothing was committed");
        }
      },
      async rollback() {
        // Closing the socket rolls back too, and does not queue behind a statement that is still running.
        if (connected && !lost && !idle && !waiting) await query("rollback");
      },
      async release() {
        // The client delays its writes by a timer, and workerd throws on a write after the close.
        if (waiting) await new Promise((resolve) => setTimeout(resolve));
        socket.coalesceWrites = false;
        try {
          if (connected && !lost) client.end().catch(() => {});
          else socket.destroy();
        } catch {
          // The socket has closed already.
        }
      },
      classify,
      // After an error Postgres itself refuses all but a rollback, which may be to a savepoint.
      survives: ({ cause }) => !lost && severity(cause) !== undefined && !/FATAL|PANIC/.test(`${severity(cause)}`),
    },
    options,
  );
}
