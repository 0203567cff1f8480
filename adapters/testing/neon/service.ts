import type { IncomingMessage } from "node:http";
import { fail } from "../../../core/errors.ts";
import { credentials, MIB_64 } from "../options.ts";
import { peer } from "../peer.ts";
import { type Call, json, parseBody, pathOf, type Reply, refuse, requirePost, type Service } from "../service.ts";
import type { LocalDatabaseOptions } from "../types.ts";
import { postgresError, type Query } from "./engine.ts";
import { openPglite } from "./pglite.ts";
import { openPostgres } from "./postgres.ts";
import { SocketSession } from "./socket-session.ts";

const MAX_PARAMETERS = 32_767;
const ERROR_FIELDS = (
  "code severity detail hint position internalPosition internalQuery where " +
  "schema table column dataType constraint file line routine"
).split(" ");
const ISOLATION = new Map([
  ["Serializable", "serializable"],
  ["RepeatableRead", "repeatable read"],
  ["ReadCommitted", "read committed"],
  ["ReadUncommitted", "read uncommitted"],
]);

interface Statement {
  query: string;
  params?: unknown[];
}

function statementOf(statement: Statement | null) {
  const params = statement?.params ?? [];
  if (typeof statement?.query !== "string" || !Array.isArray(params)) refuse(400, "Send { query, params }");
  if (params.length > MAX_PARAMETERS) refuse(400, `too many parameters (max is ${MAX_PARAMETERS})`);
  const text = (value: unknown) => (value === null || typeof value === "string" ? value : JSON.stringify(value));
  return { sql: statement.query, params: params.map(text) };
}

function beginOf({ headers }: IncomingMessage): string {
  const words = ["start transaction"];
  const level = headers["neon-batch-isolation-level"];
  if (level) words.push("isolation level", ISOLATION.get(String(level)) ?? refuse(400, "invalid isolation level"));
  if (headers["neon-batch-read-only"] === "true") words.push("read only");
  if (headers["neon-batch-deferrable"] === "true") words.push("deferrable");
  return words.join(" ");
}

const errorReply = (status: number, error: Record<string, unknown>): Reply =>
  json(status, {
    message: error.message,
    ...Object.fromEntries(ERROR_FIELDS.map((field) => [field, error[field] ?? null])),
  });

/** Neon's proxy: SQL over HTTP at /sql, and the Postgres protocol over a WebSocket at /v2. */
export async function neonService(options: LocalDatabaseOptions<"neon">): Promise<Service> {
  if (options.url !== undefined && options.path !== undefined) {
    fail("CONFIGURATION", 'Give the local neon server a "url" (PostgreSQL) or a "path" (PGlite), not both.');
  }
  const engine = await (options.url === undefined ? openPglite(options) : openPostgres(options.url, options));
  const { user, password } = credentials(options);
  const maxResponseBytes = options.maxResponseBytes ?? MIB_64;
  const sockets = new Set<SocketSession>();

  function authenticate(givenUser: string, givenPassword: string, database: string): void {
    if (givenUser !== user || givenPassword !== password) {
      throw postgresError("28P01", `password authentication failed for user '${givenUser}'`);
    }
    if (database !== engine.database) throw postgresError("3D000", `database "${database}" does not exist`);
  }

  function accept(request: IncomingMessage, body: string): Call {
    requirePost(request, "/sql");
    const { headers } = request;
    const address = String(headers["neon-connection-string"]);
    if (!URL.canParse(address)) refuse(400, "missing or invalid header: neon-connection-string");
    if (headers["neon-raw-text-output"] !== "true" || headers["neon-array-mode"] !== "true") {
      refuse(400, "The local server needs the headers Neon-Raw-Text-Output and Neon-Array-Mode to be true");
    }
    const payload = parseBody<Statement & { queries?: Statement[] }>(body);
    const begin = Array.isArray(payload.queries) ? beginOf(request) : undefined;
    const statements = (begin && payload.queries ? payload.queries : [payload]).map(statementOf);

    async function work(query: Query): Promise<Reply> {
      const results: string[] = [];
      let size = 0;
      if (begin) await query(begin);
      for (const { sql, params } of statements) {
        const result = JSON.stringify({ ...(await query(sql, params)), rowAsArray: true });
        size += Buffer.byteLength(result);
        if (size > maxResponseBytes) refuse(507, `response is too large (max is ${maxResponseBytes} bytes)`);
        results.push(result);
      }
      if (begin) await query("commit");
      return { status: 200, type: "application/json", body: begin ? `{"results":[${results}]}` : results.join() };
    }

    return {
      statements: statements.map(({ sql }) => sql),
      async run(gone) {
        try {
          const url = new URL(address);
          authenticate(url.username, url.password, url.pathname.slice(1));
          return await engine.session(work, gone);
        } catch (error) {
          if (error instanceof Error && "severity" in error) return errorReply(400, error as never);
          throw error;
        }
      },
    };
  }

  return {
    connection: (host) => ({ url: `postgres://${user}:${password}@${host}/${engine.database}` }),
    accept,
    failure: (status, message) => errorReply(status, { message, code: "" }),
    crashed: errorReply(400, { message: "connection closed", code: "", severity: "" }),
    async upgrade(request, socket, head, faults) {
      if (pathOf(request) !== "/v2") refuse(404, "The WebSocket endpoint is /v2");
      const { WebSocketServer } = await peer("ws", "The local Neon server's WebSocket endpoint", import("ws")).catch(
        (error) => {
          // WebSocket clients hide the body of a refused upgrade.
          process.emitWarning(error);
          throw error;
        },
      );
      const server = new WebSocketServer({ noServer: true, maxPayload: options.maxRequestBytes ?? MIB_64 });
      server.handleUpgrade(request, socket, head, (webSocket) => {
        const session = new SocketSession(webSocket, socket, { engine, faults, options, authenticate });
        sockets.add(session);
        void session.ended.then(() => sockets.delete(session));
      });
    },
    open: () => sockets.size,
    async close() {
      await Promise.all([...sockets].map((session) => session.ended));
      await engine.close();
    },
  };
}
