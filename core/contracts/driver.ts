import type { Dialect, Limits, Statement } from "./dialect.ts";

/** The work that a service reports, and may bill by. */
export interface RowCounts {
  /** Rows that it looked at, whether or not they are in the answer. */
  readonly rowsRead: number;
  /** Rows that it wrote. It may count an index's entries too. */
  readonly rowsWritten: number;
}

/** One statement's answer, with values as the database sent them. */
export interface Result {
  /** Column names. May be empty when there are no rows. */
  readonly columns: readonly string[];
  /**
   * Cells by position; SQL NULL is `null`. Postgres gives its text form. MySQL gives text, and a Uint8Array for
   * binary columns. SQLite gives a number, a bigint (only past 2^53), a string or a Uint8Array.
   */
  readonly rows: readonly ArrayLike<unknown>[];
  /** Rows that a write itself matched, changed or not, without those of cascades and triggers. Ignored for reads. */
  readonly rowCount: number;
  /** The key that MySQL generated for an insert. */
  readonly insertId?: string | undefined;
  /** Absent where the service reports none. */
  readonly counts?: RowCounts | undefined;
}

/** How one call to the database is made. */
export interface CallOptions {
  readonly signal?: AbortSignal | undefined;
  /** True when no statement writes. A batch of reads must see one snapshot. */
  readonly readOnly?: boolean | undefined;
  /** @internal Someone reads the row counts, and the compiler has given each column a name of its own. */
  readonly counts?: boolean | undefined;
}

/** The SQL isolation levels. */
export type Isolation = "read uncommitted" | "read committed" | "repeatable read" | "serializable";

/** How a transaction is opened. */
export interface BeginOptions extends CallOptions {
  readonly isolation?: Isolation | undefined;
}

/** Runs statements, and rejects only with a `SelvedgeError`. It never retries. */
export interface Connection {
  execute(statement: Statement, options: CallOptions): Promise<Result>;
  /** Runs the statements in order in one round trip, stopping at the first failure. */
  batch?(statements: readonly Statement[], options: CallOptions): Promise<Result[]>;
}

/**
 * An open transaction. Calls never overlap, and it ends with `commit` or `rollback` (also after a failed `commit`);
 * each releases the connection even if it fails, and `rollback` works after the signal has fired. Once the server
 * has ended the transaction, every call rejects with TRANSACTION_CLOSED: none runs in autocommit.
 */
export interface DriverTransaction extends Connection {
  commit(options: CallOptions): Promise<void>;
  rollback(): Promise<void>;
}

/**
 * The way to one database. Its `batch` is atomic. It needs `batch`, `begin` or both; making one does no I/O.
 *
 * @example
 * const offline: Driver = {
 *   name: "offline",
 *   dialect: sqlite,
 *   identity: "offline",
 *   limits: { parameters: 999 },
 *   execute: async () => ({ columns: [], rows: [], rowCount: 0 }),
 *   batch: async (statements) => statements.map(() => ({ columns: [], rows: [], rowCount: 0 })),
 * };
 */
export interface Driver extends Connection {
  readonly name: string;
  readonly dialect: Dialect;
  readonly limits: Limits;
  /** Tells this database from others in cache keys, and holds no secret. Absent when the driver cannot know. */
  readonly identity?: string | undefined;
  /** @internal Its batches answer with objects, in which two columns of one name would become one. */
  readonly batchesByName?: boolean | undefined;
  /** @internal Its `begin` sends nothing: BEGIN travels with the first statement. */
  readonly beginsLazily?: boolean | undefined;
  /** @internal It runs foreign keys' actions itself, and stops all writes when they form a cycle. */
  readonly refusesCascadeCycles?: boolean | undefined;
  /** @internal A branch or a deployment copies its tables without their rows. */
  readonly branchesWithoutRows?: boolean | undefined;
  begin?(options: BeginOptions): Promise<DriverTransaction>;
  /** @internal Connections for one request handle, which closes them. For a runtime that cannot share a socket. */
  forRequest?(): Connection & Pick<Driver, "begin" | "close">;
  /** Opens a sequentially consistent session over the database's own replicas. */
  session?(bookmark: string | undefined): DriverSession;
  close?(): void | Promise<void>;
}

/** A driver that has interactive transactions. */
export interface TransactionalDriver extends Driver {
  begin(options: BeginOptions): Promise<DriverTransaction>;
}

/** A connection that reads its own writes, and can say how far it has read. */
export interface DriverSession extends Connection {
  bookmark(): string | undefined;
}
