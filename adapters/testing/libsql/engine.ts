import { existsSync } from "node:fs";
import { mkdir, mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type Database from "libsql";
import { fail } from "../../../core/errors.ts";
import { Lock } from "../lock.ts";
import { peer } from "../peer.ts";
import { messageOf } from "../service.ts";
import { changesRows, contains, type Token, verbOf } from "../tokens.ts";
import { encode, StatementError, type StmtResult } from "./protocol.ts";
import type { Statement } from "./statements.ts";
import { readWholeText } from "./whole-text.ts";

const BUSY_TIMEOUT = 5000;
const LOCK_FREE = ["select", "values", "explain", "commit", "end", "rollback", "savepoint", "release"];
// Puts last_insert_rowid() and changes() back to zero, as on a new connection.
const FORGET_WRITES = `create temp table forget(a); insert into temp.forget(rowid) values (0);
  delete from temp.forget where 0; drop table temp.forget`;

function needsWriteLock(verb: string, tokens: Token[]): boolean {
  if (verb === "begin") return contains(tokens, "immediate") || contains(tokens, "exclusive");
  if (verb === "pragma") return contains(tokens, "=") && !contains(tokens, "foreign_keys");
  return !LOCK_FREE.includes(verb);
}

function translate(error: unknown): StatementError {
  const message = messageOf(error);
  if (/syntax error$|^incomplete input|^unrecognized token/.test(message)) {
    return new StatementError("SQL_PARSE_ERROR", `SQL string could not be parsed: ${message}`);
  }
  // The service reports primary result codes only.
  const code = /^SQLITE_[A-Z]+/.exec((error as { code?: string }).code ?? "")?.[0] ?? "SQLITE_ERROR";
  return new StatementError(code === "SQLITE_ERROR" ? "SQLITE_UNKNOWN" : code, `SQLite error: ${message}`);
}

/** What the connections to one file have in common. */
interface Shared {
  writer: Lock;
  mayHoldNul: boolean;
}

/** One stream's SQLite connection. The engine is synchronous, so writers queue here and never inside SQLite. */
export class Connection {
  readonly #db: Database.Database;
  readonly #shared: Shared;
  readonly #recycle: (reusable: boolean) => void;
  #writing = false;
  #wrote = false;
  #reusable = true;
  #closed = false;

  constructor(db: Database.Database, shared: Shared, recycle: (reusable: boolean) => void) {
    this.#db = db;
    this.#shared = shared;
    this.#recycle = recycle;
  }

  get inTransaction(): boolean {
    return !this.#closed && this.#db.inTransaction;
  }

  /** Whether a replica would have passed this statement on to its primary. */
  forwards({ tokens }: Statement): boolean {
    return this.inTransaction || needsWriteLock(verbOf(tokens), tokens);
  }

  async run(statement: Statement): Promise<StmtResult> {
    const { tokens, args } = statement;
    const verb = verbOf(tokens);
    if (!this.#writing && needsWriteLock(verb, tokens)) this.#writing = await this.#shared.writer.acquire();
    // Whatever may leave state on the connection keeps it from serving another stream.
    if (verb === "pragma" || verb === "attach") this.#reusable = false;
    if (verb === "create" && tokens.some(({ text }) => /^temp$/i.test(text))) this.#reusable = false;
    // A NUL can also arrive escaped, inside JSON.
    this.#shared.mayHoldNul ||= args.some((arg) => typeof arg === "string" && /\0|\\u0000/.test(arg));
    this.#wrote ||= changesRows(verb);
    try {
      return await this.#whenFree(statement, verb);
    } finally {
      this.#unlock();
    }
  }

  /** Another process may be writing to the same file. */
  async #whenFree(statement: Statement, verb: string): Promise<StmtResult> {
    let prepared: Database.Statement | undefined;
    for (const started = performance.now(); ; await sleep(10)) {
      if (this.#closed) throw new StatementError("STREAM_CLOSED", "The stream is closed");
      try {
        prepared ??= this.#db.prepare(statement.sql);
        return this.#execute(prepared, statement, verb);
      } catch (error) {
        const failure = translate(error);
        if (failure.code !== "SQLITE_BUSY") throw failure;
        // The binding cannot reset a statement that was turned away.
        this.#reusable = false;
        if (this.inTransaction || performance.now() - started > BUSY_TIMEOUT) throw failure;
      }
    }
  }

  #execute(prepared: Database.Statement, statement: Statement, verb: string): StmtResult {
    const cols = prepared.columns().map(({ name, type }) => ({ name, decltype: type }));
    let rows: unknown[][] = [];
    if (cols.length === 0) prepared.run(statement.args);
    else if (this.#shared.mayHoldNul) rows = readWholeText(this.#db, prepared, statement);
    else rows = prepared.raw(true).all(statement.args) as unknown[][];
    // The binding leaves a write that was explained in progress, which holds back every commit. This resets it.
    if (verb === "explain") prepared.get(statement.args);
    const [changes, rowid] = changesRows(verb)
      ? (this.#db.prepare("select changes(), last_insert_rowid()").raw(true).all([])[0] as bigint[])
      : [];
    return {
      cols,
      rows: rows.map((row) => row.map(encode)),
      affected_row_count: Number(changes ?? 0),
      last_insert_rowid: verb === "insert" || verb === "replace" ? String(rowid) : null,
    };
  }

  #unlock(): void {
    if (!this.#writing || this.inTransaction) return;
    this.#writing = false;
    this.#shared.writer.release();
  }

  rollBack(): void {
    if (this.inTransaction) this.#db.exec("rollback");
    this.#unlock();
  }

  close(): void {
    if (this.#closed) return;
    this.rollBack();
    if (this.#wrote && this.#reusable) this.#db.exec(FORGET_WRITES);
    this.#closed = true;
    this.#recycle(this.#reusable);
  }
}

export async function openLibsql(path: string | undefined) {
  const { default: Libsql } = await peer("libsql", "The local libSQL server", import("libsql"));
  // Streams have a connection each, so even throwaway data needs a file.
  const file = path === undefined ? join(await mkdtemp(join(tmpdir(), "selvedge-libsql-")), "data.db") : resolve(path);
  const shared: Shared = { writer: new Lock(), mayHoldNul: path !== undefined && existsSync(file) };
  // Pooled, because the binding gives a file handle back only once its statements have been collected.
  const idle: Database.Database[] = [];
  const open = () => {
    const db = new Libsql(file).defaultSafeIntegers(true);
    db.exec(`pragma foreign_keys = on; pragma synchronous = ${path === undefined ? "off" : "normal"}`);
    return db;
  };
  let keeper: Database.Database;
  try {
    await mkdir(dirname(file), { recursive: true });
    keeper = open();
    keeper.exec("pragma journal_mode = wal");
  } catch (cause) {
    fail("CONFIGURATION", `Cannot open ${file}. "path" must name a SQLite file, or a place for a new one.`, { cause });
  }
  return {
    connect(): Connection {
      const db = idle.pop() ?? open();
      // Reading makes a pooled connection notice what others did to the schema.
      db.exec("select 1 from sqlite_schema limit 1");
      return new Connection(db, shared, (reusable) => (reusable ? idle.push(db) : db.close()));
    },
    async close(): Promise<void> {
      for (const db of idle.splice(0)) db.close();
      if (path !== undefined) keeper.exec("pragma wal_checkpoint(truncate)");
      keeper.close();
      if (path === undefined) await rm(dirname(file), { recursive: true, force: true });
    },
  };
}
