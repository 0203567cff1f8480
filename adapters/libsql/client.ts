import type { Parameter, Statement } from "../../core/contracts/dialect.ts";
import type { Result } from "../../core/contracts/driver.ts";
import { changesRows, holdsSeveral, keywords } from "../../core/dialects/sqlite/keywords.ts";
import { fail } from "../../core/errors.ts";

interface ClientStatement {
  sql: string;
  args: Parameter[];
}

interface ClientResult {
  columns: string[];
  columnTypes: string[];
  rows: ArrayLike<unknown>[];
  rowsAffected: number;
}

export interface ClientTransaction {
  readonly closed: boolean;
  execute(statement: ClientStatement): Promise<ClientResult>;
  batch(statements: ClientStatement[]): Promise<ClientResult[]>;
  commit(): Promise<void>;
  rollback(): Promise<void>;
  close(): void;
}

/** The part of a `Client` from `@libsql/client` that the driver uses. */
export interface LibsqlClient {
  readonly protocol: string;
  execute(statement: ClientStatement): Promise<ClientResult>;
  batch(statements: ClientStatement[], mode: "read" | "write"): Promise<ClientResult[]>;
  transaction(mode: "read" | "write"): Promise<ClientTransaction>;
  close(): void;
}

/** Makes a client whose requests go through `send`, or gives the ready client, which has its own fetch. */
export type Connect = (send: (request: Request) => Promise<Response>) => LibsqlClient;

const STORED_SQL = 5000;

/**
 * The client has the server store any text of under 5,000 characters, and the server refuses one of over 5,000
 * bytes. Padded, such a text is sent with its statement.
 */
const storable = (sql: string): string =>
  sql.length < STORED_SQL && sql.length * 3 > STORED_SQL && new TextEncoder().encode(sql).length > STORED_SQL
    ? sql.padStart(STORED_SQL)
    : sql;

const EXPLAIN = /^explain\s+(query\s+plan\s+)?/;
const explainsWrite = (words: string): boolean => EXPLAIN.test(words) && changesRows(words.replace(EXPLAIN, ""));

export function toClient({ sql, params }: Statement, local: boolean): ClientStatement {
  // The embedded engine would drop, without a word, all that follows a first statement or a NUL.
  if (local && sql.includes(";") && holdsSeveral(keywords(sql))) {
    fail("INVALID_QUERY", "libSQL runs one statement at a time. Send several as a batch.");
  }
  if (local && params.some((value) => typeof value === "string" && value.includes("\0"))) {
    fail("INVALID_VALUE", "A local libSQL database cuts text at a NUL character. Store it as bytes.");
  }
  // It never resets such a statement, and commits no later write on that connection.
  if (local && /explain/i.test(sql) && explainsWrite(keywords(sql))) {
    fail(
      "UNSUPPORTED",
      'A local libSQL database cannot explain a write. Use a server, such as startDatabase("libsql").',
    );
  }
  return { sql: storable(sql), args: params as Parameter[] };
}

function integer(value: bigint): number | bigint {
  const number = Number(value);
  return Number.isSafeInteger(number) ? number : value;
}

/** With intMode "string" an integer arrives as text. A column of integer affinity cannot hold such text itself. */
function storedInteger(text: string): unknown {
  if (!/^(0|-?[1-9]\d{0,18})$/.test(text)) return text;
  return integer(BigInt(text));
}

export function fromClient({ columns, columnTypes, rows, rowsAffected }: ClientResult): Result {
  const integers = columnTypes.map((type) => /int/i.test(type));
  return {
    columns,
    rows: rows.map((row) => {
      const cells: unknown[] = [];
      for (let i = 0; i < columns.length; i++) {
        const cell = row[i];
        if (typeof cell === "bigint") cells.push(integer(cell));
        else if (typeof cell === "string") cells.push(integers[i] ? storedInteger(cell) : cell);
        else cells.push(cell !== null && typeof cell === "object" ? new Uint8Array(cell as ArrayBuffer) : cell);
      }
      return cells;
    }),
    // The embedded client reports no count for a write with RETURNING.
    rowCount: columns.length > 0 ? rows.length : rowsAffected,
  };
}
