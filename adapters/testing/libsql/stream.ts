import { deadline } from "../options.ts";
import { refuse } from "../service.ts";
import type { LocalDatabaseOptions } from "../types.ts";
import type { Connection } from "./engine.ts";
import {
  type Condition,
  type SqlSource,
  StatementError,
  type Step,
  type StmtResult,
  type StreamRequest,
} from "./protocol.ts";
import { type Statement, single, split } from "./statements.ts";

const STORED_SQL_BYTES = 5000;

function holds(condition: Condition, results: unknown[], errors: unknown[]): boolean {
  const test = (inner: Condition) => holds(inner, results, errors);
  switch (condition.type) {
    case "ok":
      return Boolean(results[condition.step]);
    case "error":
      return Boolean(errors[condition.step]);
    case "not":
      return !test(condition.cond);
    case "and":
      return condition.conds.every(test);
    case "or":
      return condition.conds.some(test);
    default:
      return refuse(400, "This batch condition is not part of Hrana 2");
  }
}

function reported(error: unknown): StatementError {
  if (error instanceof StatementError) return error;
  throw error;
}

const fromPrimary = (message: string): StatementError =>
  new StatementError("PROXY_ERROR", `error executing a request on the primary: ${message}`);

/** A Hrana stream: one connection, and the SQL texts stored on it. */
export class Stream {
  readonly stored = new Map<number, string>();
  closed = false;
  readonly #connection: Connection;
  readonly #options: LocalDatabaseOptions<"libsql">;
  #transactionStart: number | undefined;
  #transactionTimer: NodeJS.Timeout | undefined;
  #timedOut = false;
  #room = 0;

  constructor(connection: Connection, options: LocalDatabaseOptions<"libsql">) {
    this.#connection = connection;
    this.#options = options;
  }

  async pipeline(requests: StreamRequest[]): Promise<object[]> {
    clearTimeout(this.#transactionTimer);
    const results: object[] = [];
    for (const request of requests) {
      if (this.closed) refuse(400, "The stream is closed");
      this.#room = this.#options.maxResponseBytes ?? 10_000_000;
      try {
        results.push({ type: "ok", response: { type: request.type, result: await this.#handle(request) } });
      } catch (error) {
        results.push({ type: "error", error: reported(error) });
      }
    }
    // Only checked between requests, so that a slow machine cannot fail a batch.
    if (this.#transactionStart !== undefined && !this.closed) {
      const left = this.#transactionStart + (this.#options.transactionTimeout ?? 5000) - performance.now();
      this.#transactionTimer = deadline(Math.max(left, 0), () => {
        this.#connection.rollBack();
        this.#transactionStart = undefined;
        this.#timedOut = true;
      });
    }
    return results;
  }

  close(): void {
    this.closed = true;
    clearTimeout(this.#transactionTimer);
    this.#connection.close();
  }

  async #handle(request: StreamRequest): Promise<object | undefined> {
    switch (request.type) {
      case "execute":
        return this.#fit(await this.#run(single(this.#text(request.stmt), request.stmt)), request.stmt.want_rows);
      case "batch":
        return this.#batch(request.batch.steps);
      case "sequence":
        for (const statement of split(this.#text(request))) await this.#run(statement);
        return undefined;
      case "store_sql":
        if (this.stored.has(request.sql_id)) refuse(400, `SQL text ${request.sql_id} already exists`);
        if (Buffer.byteLength(request.sql) > STORED_SQL_BYTES) {
          const message = `The statement is too large to be stored (max ${STORED_SQL_BYTES} bytes)`;
          throw new StatementError("SQL_STORE_TOO_LARGE", message);
        }
        return void this.stored.set(request.sql_id, request.sql);
      case "close_sql":
        return void this.stored.delete(request.sql_id);
      case "close":
        return void this.close();
      default:
        throw new StatementError("UNSUPPORTED", "The local server does not implement this type of request");
    }
  }

  async #batch(steps: Step[]): Promise<object> {
    const program = steps.map((step) => ({ ...step, statement: single(this.#text(step.stmt), step.stmt) }));
    this.#reportTimeout();
    const results: (StmtResult | null)[] = steps.map(() => null);
    const errors: (StatementError | null)[] = steps.map(() => null);
    for (const [index, { condition, statement, stmt }] of program.entries()) {
      if (condition && !holds(condition, results, errors)) continue;
      const outcome = await this.#run(statement).catch(reported);
      if (outcome instanceof StatementError) errors[index] = outcome;
      else results[index] = this.#fit(outcome, stmt.want_rows);
    }
    return { step_results: results, step_errors: errors };
  }

  /** The service reports a forced rollback once. Whatever comes after it runs in autocommit. */
  #reportTimeout(): void {
    if (!this.#timedOut) return;
    this.#timedOut = false;
    if (this.#options.replica) throw fromPrimary("Transaction timed-out");
    throw new StatementError("TRANSACTION_TIMEOUT", "Transaction timed out");
  }

  async #run(statement: Statement): Promise<StmtResult> {
    this.#reportTimeout();
    const forwarded = this.#options.replica && this.#connection.forwards(statement);
    try {
      return await this.#connection.run(statement);
    } catch (error) {
      const { code, message } = reported(error);
      throw forwarded && code.startsWith("SQLITE_") ? fromPrimary(message.replace("SQLite error: ", "")) : error;
    } finally {
      this.#transactionStart = this.#connection.inTransaction
        ? (this.#transactionStart ?? performance.now())
        : undefined;
    }
  }

  #fit(result: StmtResult, wantRows = true): StmtResult {
    if (!wantRows) return { ...result, rows: [] };
    // As on the service, the limit counts the values and not the JSON around them.
    for (const row of result.rows) {
      for (const cell of row) {
        if (cell.type === "blob") this.#room -= Buffer.byteLength(cell.base64, "base64");
        else this.#room -= cell.type === "text" ? Buffer.byteLength(cell.value) : 8;
      }
    }
    if (this.#room < 0) throw new StatementError("RESPONSE_TOO_LARGE", "Response is too large");
    return result;
  }

  #text({ sql, sql_id }: SqlSource): string {
    const text = sql ?? this.stored.get(sql_id ?? Number.NaN);
    if (typeof text === "string") return text;
    return refuse(400, typeof sql_id === "number" ? `SQL text ${sql_id} not found` : "A statement needs sql or sql_id");
  }
}
