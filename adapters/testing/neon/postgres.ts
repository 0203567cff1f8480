import type { Client, PoolClient } from "pg";
import { fail } from "../../../core/errors.ts";
import { Lock } from "../lock.ts";
import { randomName } from "../options.ts";
import { peer } from "../peer.ts";
import { messageOf } from "../service.ts";
import type { LocalDatabaseOptions } from "../types.ts";
import type { Engine, Query } from "./engine.ts";

const RAW_TEXT = { getTypeParser: () => (text: string) => text };
const ignore = () => {};
const processId = (client: Client | PoolClient) => (client as unknown as { processID: number }).processID;

/** Fronts a PostgreSQL server. */
export async function openPostgres(url: string, options: LocalDatabaseOptions<"neon">): Promise<Engine> {
  const { default: pg } = await peer("pg", "Fronting a PostgreSQL server", import("pg"));
  const database = options.database ?? randomName("selvedge");
  const temporary = options.database === undefined;
  const admin = new pg.Pool({ connectionString: url, max: 1, idleTimeoutMillis: 1000 }).on("error", ignore);
  const target = new URL(url);
  target.pathname = `/${database}`;
  const timeout = Number.isFinite(options.statementTimeout) ? options.statementTimeout : 0;
  // Given at startup, these are the values that a reset goes back to.
  const settings = `-c TimeZone=${options.timeZone ?? "UTC"} -c DateStyle=ISO,MDY -c statement_timeout=${timeout}`;
  target.searchParams.set("options", `${target.searchParams.get("options") ?? ""} ${settings}`);
  const config = { connectionString: target.href };
  const max = options.maxConnections ?? 16;
  const pool = new pg.Pool({ ...config, max, idleTimeoutMillis: 2000 }).on("error", ignore);
  const places = new Lock(max);
  const working = new Set<PoolClient>();
  pool.on("connect", (client) => client.on("error", ignore));
  let created = false;

  const terminate = (client: Client | PoolClient) =>
    admin.query("select pg_terminate_backend($1)", [processId(client)]).catch(ignore);

  async function close(): Promise<void> {
    try {
      await Promise.all([pool.end(), ...[...working].map(terminate)]);
      if (temporary && created) await admin.query(`drop database if exists "${database}" with (force)`);
    } finally {
      await admin.end();
    }
  }

  try {
    const { rowCount } = await admin.query("select from pg_database where datname = $1", [database]);
    if (rowCount === 0) {
      const create = `create database "${database}" template template0 encoding 'UTF8'`;
      // Neon's locale, where the server has it.
      await admin.query(`${create} lc_collate 'C.UTF-8' lc_ctype 'C.UTF-8'`).catch(() => admin.query(create));
      created = true;
    }
    await pool.query("select");
  } catch (cause) {
    await close().catch(ignore);
    const remedy = 'Check "url", and that its user may create databases.';
    fail("CONFIGURATION", `Cannot use the PostgreSQL server at ${target.host}: ${messageOf(cause)}. ${remedy}`, {
      cause,
    });
  }

  return {
    database,
    async session(work, gone) {
      const client = await pool.connect();
      working.add(client);
      let cancelling: Promise<unknown> | undefined;
      const cancel = () => {
        cancelling = admin.query("select pg_cancel_backend($1)", [processId(client)]).catch(ignore);
      };
      gone.addEventListener("abort", cancel);
      const query: Query = async (text, values = []) => {
        // The extended protocol refuses several statements in one call, also when there is no parameter.
        const request = { text, values, rowMode: "array" as const, queryMode: "extended", types: RAW_TEXT };
        const { fields, rows, command, rowCount } = await client.query(request);
        return { fields, rows, command, rowCount };
      };
      try {
        return await work(query);
      } finally {
        gone.removeEventListener("abort", cancel);
        const reset = () => client.query("discard all");
        // A cancel that is still on its way must not hit the next request.
        const clean = await reset()
          .catch(() => client.query("rollback").then(reset))
          .then(() => cancelling === undefined, ignore);
        working.delete(client);
        client.release(!clean);
      }
    },
    async connect(receive, lost) {
      await places.acquire();
      const client = new pg.Client(config).on("error", ignore);
      await client.connect().catch((error) => {
        places.release();
        throw error;
      });
      // pg has done TLS and authentication. From here on, the socket carries the WebSocket client's bytes.
      const socket = client.connection.stream;
      const closed = new Promise((resolve) => socket.once("close", resolve));
      socket.removeAllListeners("data").on("data", receive).once("close", lost);
      return {
        send: async (messages) => void socket.write(Buffer.concat(messages)),
        async close() {
          socket.end();
          // A session that is busy does not notice that its client has left.
          const timer = setTimeout(() => terminate(client).then(() => socket.destroy()), 250);
          await closed;
          clearTimeout(timer);
          places.release();
        },
      };
    },
    close,
  };
}
