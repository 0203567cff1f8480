import type { Parameter, Statement } from "../../core/contracts/dialect.ts";
import type { Result } from "../../core/contracts/driver.ts";
import { sqliteFailure } from "../../core/dialects/sqlite/failure.ts";
import { changesRows, holdsSeveral, keywords } from "../../core/dialects/sqlite/keywords.ts";
import { fail, SelvedgeError } from "../../core/errors.ts";
import { refusal } from "../../core/transport/refusal.ts";

/** The part of Cloudflare's `DurableObjectStorage` that the driver uses. */
export interface ObjectStorage {
  readonly sql: {
    exec(
      query: string,
      ...bindings: unknown[]
    ): {
      readonly columnNames: string[];
      readonly rowsRead: number;
      readonly rowsWritten: number;
      raw(): Iterable<unknown[]>;
    };
  };
  transactionSync<T>(work: () => T): T;
  transaction<T>(work: (transaction: { rollback(): void }) => Promise<T>): Promise<T>;
}

export function storageFailure(error: unknown, statementIndex?: number): SelvedgeError {
  if (error instanceof SelvedgeError) return error;
  const cause = error instanceof Error ? error : new Error(String(error));
  if (/SQLITE_[A-Z]+/.test(cause.message)) return sqliteFailure(cause, statementIndex);
  if (/SQL BEGIN TRANSACTION or SAVEPOINT/.test(cause.message)) {
    return new SelvedgeError("UNSUPPORTED", "A Durable Object takes no BEGIN. Use transaction() or a batch.", {
      cause,
    });
  }
  return /\breset\b/.test(cause.message) ? refusal("UNAVAILABLE", { cause }) : sqliteFailure(cause, statementIndex);
}

/** The storage would bind anything else as its text. */
function bindable(value: Parameter): unknown {
  if (typeof value === "boolean") return +value;
  if (value === null || typeof value === "string" || value instanceof Uint8Array || Number.isFinite(value))
    return value;
  return fail("INVALID_VALUE", "A Durable Object binds only finite numbers, strings, bytes and null.");
}

/** Runs statements on an object's storage, within one transaction or alone. */
export class Runner {
  readonly #storage: ObjectStorage;
  #deferred = false;

  constructor(storage: ObjectStorage) {
    this.#storage = storage;
  }

  run({ sql, params }: Statement, statementIndex?: number): Result {
    const words = keywords(sql);
    if (holdsSeveral(words)) fail("INVALID_QUERY", "SQLite runs one statement at a time. Send several as a batch.");
    if (/\b(or|conflict)\s+rollback\b|\braise\s*\(\s*rollback\b/.test(words)) {
      fail("UNSUPPORTED", "In a Durable Object, ROLLBACK would also undo other calls' writes. Use ABORT.");
    }
    this.#deferred ||= /^pragma\s+defer_foreign_keys\b/.test(words);
    try {
      const cursor = this.#storage.sql.exec(sql, ...params.map(bindable));
      const rows = Array.from(cursor.raw(), (row) =>
        row.map((cell) => (cell instanceof ArrayBuffer ? new Uint8Array(cell) : cell)),
      );
      const { columnNames: columns, rowsRead, rowsWritten } = cursor;
      const rowCount =
        !columns.length && changesRows(words) ? Number(this.#first("select changes()")?.[0]) : rows.length;
      return { columns, rows, rowCount, counts: { rowsRead, rowsWritten } };
    } catch (error) {
      throw storageFailure(error, statementIndex);
    }
  }

  /** The real commit comes later, with the object's other writes, and a violation that it met would reset the object. */
  checkKeys(): void {
    const table = this.#deferred && this.#first("pragma foreign_key_check")?.[0];
    if (table) throw refusal("FOREIGN_KEY_VIOLATION", { table: `${table}` });
  }

  /** Keeps later calls from running with their checks deferred. */
  end(): void {
    if (this.#deferred) this.#first("pragma defer_foreign_keys = off");
  }

  #first(sql: string): unknown[] | undefined {
    return Array.from(this.#storage.sql.exec(sql).raw())[0];
  }
}
