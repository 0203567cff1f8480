import { createHmac, randomBytes, randomUUID } from "node:crypto";
import { credentials, deadline } from "../options.ts";
import { json, parseBody, pathOf, type Reply, refuse, requirePost, type Service } from "../service.ts";
import type { LocalDatabaseOptions } from "../types.ts";
import { openMysql } from "./engine.ts";
import { gateError, isMysqlError, mysqlError, vitessError } from "./errors.ts";
import { Session, type SessionState } from "./session.ts";
import { parse } from "./statement.ts";

const EXECUTE = "/psdb.v1alpha1.Database/Execute";
const CREATE_SESSION = "/psdb.v1alpha1.Database/CreateSession";
const CODES: Record<number, string> = {
  400: "invalid_argument",
  401: "unauthenticated",
  403: "permission_denied",
  404: "not_found",
  413: "resource_exhausted",
  429: "resource_exhausted",
  503: "unavailable",
};

interface Transaction {
  session: Session;
  timer: NodeJS.Timeout | undefined;
  busy: boolean;
}

/** PlanetScale's HTTP API, with Vitess's sessions, limits and refusals. */
export async function planetScaleService(options: LocalDatabaseOptions<"planetscale">): Promise<Service> {
  const engine = await openMysql(options);
  const { user, password } = credentials(options);
  const authorization = `Basic ${btoa(`${user}:${password}`)}`;
  const transactionTimeout = options.transactionTimeout ?? 20_000;
  const key = randomBytes(32);
  const transactions = new Map<number | undefined, Transaction>();
  let lastTransaction = 0;
  let beginning = 0;

  const sign = (payload: string) => `${payload}.${createHmac("sha256", key).update(payload).digest("base64url")}`;

  function readSession(session: { signature?: unknown } | null | undefined): SessionState {
    if (!session) return { id: randomUUID(), settings: [], sqlMode: engine.sqlMode };
    const [payload = ""] = String(session.signature).split(".");
    if (session.signature !== sign(payload)) refuse(400, "The session was not issued by this server");
    return JSON.parse(Buffer.from(payload, "base64url").toString());
  }

  const writeSession = (state: SessionState) => ({
    signature: sign(Buffer.from(JSON.stringify(state)).toString("base64url")),
    vitessSession: {
      inTransaction: state.transaction === undefined ? undefined : true,
      autocommit: true,
      options: { includedFields: "ALL", clientFoundRows: true },
      lastInsertId: state.lastInsertId,
      DDLStrategy: "direct",
      SessionUUID: state.id,
      enableSystemSettings: true,
    },
  });

  async function end(id: number | undefined): Promise<void> {
    const transaction = transactions.get(id);
    transactions.delete(id);
    clearTimeout(transaction?.timer);
    if (transaction?.busy) transaction.session.interrupt();
    else await transaction?.session.release();
  }

  async function execute(sql: string, state: SessionState, gone: AbortSignal): Promise<object> {
    const id = state.transaction;
    const transaction = transactions.get(id);
    if (transaction?.busy) refuse(400, "The session is in use by another request");
    // Vitess reports the loss once and forgets the transaction. Whatever comes after it runs in autocommit.
    state.transaction = undefined;
    if (id !== undefined && !transaction && parse(sql, state.sqlMode).verb !== "rollback") {
      const message = `transaction ${id}: ended (exceeded timeout: ${transactionTimeout / 1000}s)`;
      throw mysqlError(1317, "70100", message, "Aborted");
    }
    const begins = !transaction && /^\s*(begin|start)\b/i.test(sql);
    if (begins && transactions.size + beginning >= (options.maxTransactions ?? Number.POSITIVE_INFINITY)) {
      const full = "rpc error: code = ResourceExhausted desc = transaction pool connection limit exceeded";
      throw gateError(`target: ${engine.database}.-.primary: vttablet: ${full}`, "ResourceExhausted");
    }
    if (begins) beginning++;
    const session = transaction?.session ?? new Session(engine, options);
    if (transaction) transaction.busy = true;
    try {
      return await session.execute(sql, state);
    } finally {
      if (begins) beginning--;
      if (transaction) transaction.busy = false;
      if (!session.inTransaction) await (transactions.has(id) ? end(id) : session.release());
      else if (transaction) {
        state.transaction = id;
        if (!transactions.has(id)) await session.release();
      } else if (gone.aborted) {
        // Its client left while it waited for a connection. Kept, it would make those behind it wait and leave too.
        await session.release();
      } else {
        const next = ++lastTransaction;
        state.transaction = next;
        transactions.set(next, { session, busy: false, timer: deadline(transactionTimeout, () => void end(next)) });
      }
    }
  }

  async function run(sql: string, state: SessionState, gone: AbortSignal): Promise<Reply> {
    const started = performance.now();
    const outcome = await execute(sql, state, gone).then(
      (result) => ({ result }),
      (error) => {
        if (!isMysqlError(error)) throw error;
        return { error: vitessError(error, sql, engine.database, user) };
      },
    );
    return json(200, { session: writeSession(state), ...outcome, timing: (performance.now() - started) / 1000 });
  }

  return {
    connection: (host) => ({ url: `http://${user}:${password}@${host}` }),
    accept(request, body) {
      requirePost(request, EXECUTE, CREATE_SESSION);
      if (request.headers.authorization !== authorization) refuse(401, "invalid auth credentials");
      const { query, session } = parseBody<{ query?: unknown; session?: { signature?: unknown } | null }>(body);
      const state = readSession(session);
      if (pathOf(request) === CREATE_SESSION) {
        return { statements: [], run: async () => json(200, { branch: "main", session: writeSession(state) }) };
      }
      if (typeof query !== "string") refuse(400, "Send { query, session }");
      return {
        statements: [query],
        expire: transactions.has(state.transaction) ? () => end(state.transaction) : undefined,
        run: (gone) => run(query, state, gone),
      };
    },
    failure: (status, message) => json(status, { error: { code: CODES[status] ?? "internal", message } }),
    open: () => transactions.size,
    close() {
      for (const { timer } of transactions.values()) clearTimeout(timer);
      transactions.clear();
      return engine.close();
    },
  };
}
