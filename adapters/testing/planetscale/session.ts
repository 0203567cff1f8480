import type { FieldPacket, ResultSetHeader } from "mysql2/promise";
import { deadline, MIB_64 } from "../options.ts";
import { changesRows, contains } from "../tokens.ts";
import type { LocalDatabaseOptions } from "../types.ts";
import { type Engine, type Lease, scalar } from "./engine.ts";
import { isMysqlError, mysqlError } from "./errors.ts";
import { refusePartialGrouping } from "./grouping.ts";
import { ManagedWrite } from "./managed-keys.ts";
import { asMysqlError, forMariadb, refuseCutRecursion } from "./mariadb.ts";
import { refuseUnsupported } from "./refusals.ts";
import { encodeChanges, encodeRows, type Row } from "./results.ts";
import { parse, type Statement } from "./statement.ts";

const IN_TRANSACTION = 1;

/** What a session carries from request to request. As on Vitess, the client holds it. */
export interface SessionState {
  id: string;
  /** The SET statements so far, replayed on each connection that the session borrows. */
  settings: string[];
  sqlMode: string;
  lastInsertId?: string | undefined;
  /** The open transaction. */
  transaction?: number | undefined;
}

const leavesState = ({ verb, tokens }: Statement) =>
  ["set", "use", "lock", "prepare", "call", "xa"].includes(verb) ||
  contains(tokens, "temporary") ||
  contains(tokens, "get_lock") ||
  tokens.some(({ kind }, at) => kind === "parameter" && tokens[at - 1]?.key !== "@");

const changesSchema = (verb: string) => ["create", "alter", "drop", "rename"].includes(verb);

/** A borrowed connection: for one statement, or until the transaction that it opened ends. */
export class Session {
  inTransaction = false;
  readonly #engine: Engine;
  readonly #options: LocalDatabaseOptions<"planetscale">;
  #lease: Lease | undefined;
  #reusable = true;
  #running = false;
  #interrupting: Promise<unknown> | undefined;

  constructor(engine: Engine, options: LocalDatabaseOptions<"planetscale">) {
    this.#engine = engine;
    this.#options = options;
  }

  /** Runs a statement, and brings `state` up to date. */
  async execute(sql: string, state: SessionState): Promise<object> {
    const statement = parse(sql, state.sqlMode);
    const { verb, tokens } = statement;
    const { mariadb } = this.#engine;
    refuseUnsupported(statement, { foreignKeys: this.#options.foreignKeys !== "off" });
    if (mariadb) refusePartialGrouping(statement);
    const lease = this.#lease ?? (await this.#borrow(verb, state));
    const { connection } = lease;
    if (leavesState(statement)) this.#reusable = false;
    if (contains(tokens, "last_insert_id")) await connection.query(`do last_insert_id(${state.lastInsertId ?? 0})`);
    // A write that turns out to be over the row limit has to be undone.
    const wrapped = changesRows(verb) && !this.inTransaction && !state.settings.some((s) => /autocommit/i.test(s));
    const text = mariadb ? forMariadb(statement, state.settings) : sql;
    const managed = new ManagedWrite(this.#engine, connection, statement, (own) =>
      mariadb ? forMariadb(parse(own, state.sqlMode), state.settings) : own,
    );
    const timeout = this.#options.statementTimeout ?? (changesRows(verb) ? 30_000 : 900_000);
    const timer = deadline(timeout, () => this.interrupt());
    let status: number | undefined;
    try {
      if (wrapped) await connection.query("begin");
      this.#running = true;
      const [outcome, fields] = await managed
        .before()
        .then(() => connection.query({ sql: text, rowsAsArray: true, typeCast: false }))
        .finally(() => {
          this.#running = false;
          if (changesSchema(verb)) this.#engine.forgetKeys();
          return managed.after();
        });
      if (this.#interrupting) throw mysqlError(1317, "70100", "Query execution was interrupted");
      if (mariadb) await refuseCutRecursion(connection, statement);
      if (Array.isArray(outcome)) {
        if (state.settings.length === 0) status = this.inTransaction ? IN_TRANSACTION : 0;
        return this.#rows(fields, outcome as unknown as Row[]);
      }
      const header = outcome as ResultSetHeader;
      if (header.affectedRows > this.#maxRows && changesRows(verb)) {
        await connection.query("rollback");
        throw this.#tooManyRows();
      }
      status = (wrapped ? (await connection.query<ResultSetHeader>("commit"))[0] : header).serverStatus;
      const changes = encodeChanges(header);
      state.lastInsertId = changes.insertId ?? state.lastInsertId;
      if (verb === "set") {
        state.settings.push(text);
        state.sqlMode = await scalar(connection, "select @@sql_mode");
      }
      return changes;
    } catch (error) {
      if (wrapped) await connection.query("rollback").catch(() => {});
      if (!isMysqlError(error)) throw error;
      if (this.#interrupting && error.errno === 1317) {
        throw mysqlError(1317, "70100", `${error.message}: context deadline exceeded`, "DeadlineExceeded");
      }
      throw await managed.reword(mariadb ? asMysqlError(error, statement) : error);
    } finally {
      clearTimeout(timer);
      await this.#interrupting;
      this.#interrupting = undefined;
      // An error carries no status, and some errors roll the transaction back.
      status ??= await connection.query<ResultSetHeader>("do 0").then(
        ([header]) => header.serverStatus,
        () => {
          this.#reusable = false;
          return 0;
        },
      );
      this.inTransaction = ((status ?? 0) & IN_TRANSACTION) !== 0;
    }
  }

  /** Stops the statement that is running, if there is one. */
  interrupt(): void {
    if (this.#running && this.#lease) this.#interrupting ??= this.#engine.interrupt(this.#lease.connection);
  }

  /** Rolls back what is open, and gives the connection back. */
  async release(): Promise<void> {
    const lease = this.#lease;
    this.#lease = undefined;
    await lease?.release(this.#reusable && !this.inTransaction);
  }

  async #borrow(verb: string, state: SessionState): Promise<Lease> {
    const lease = await this.#engine.lease(verb === "begin" || verb === "start" ? "transaction" : "statement");
    this.#lease = lease;
    this.#reusable = state.settings.length === 0;
    for (const setting of state.settings) await lease.connection.query(setting);
    return lease;
  }

  get #maxRows(): number {
    return this.#options.maxRows ?? 100_000;
  }

  #tooManyRows(): Error {
    return mysqlError(10001, "HY000", `Row count exceeded ${this.#maxRows}`, "Aborted");
  }

  #rows(fields: FieldPacket[], rows: Row[]): object {
    if (rows.length > this.#maxRows) throw this.#tooManyRows();
    const limit = this.#options.maxResponseBytes ?? MIB_64;
    let size = 0;
    for (const row of rows) for (const cell of row) size += cell?.length ?? 0;
    if (size > limit) {
      throw mysqlError(
        1153,
        "HY000",
        `trying to send message larger than max (${size} vs. ${limit})`,
        "ResourceExhausted",
      );
    }
    return encodeRows(fields, rows);
  }
}
