import type { Kind } from "../../contracts/data-type.ts";
import type { Family } from "../../contracts/dialect.ts";
import { type ErrorCode, fail } from "../../errors.ts";
import type { ReferentialAction } from "../../expression/column-definition.ts";

/** A column as one database stores it. Expressions are in that database's SQL. */
export interface ColumnSnapshot {
  readonly name: string;
  /** Its SQL type, such as `NVARCHAR(40)`. */
  readonly type: string;
  /** The column function that reads it; `native` needs `custom()`. */
  readonly kind: Exclude<Kind, "unknown">;
  readonly length?: number;
  readonly precision?: number;
  readonly scale?: number;
  /** The members of an enumeration. One of the table's checks, marked `implied`, enforces them. */
  readonly values?: readonly string[];
  /** The name of its time codec, such as `unixSeconds`. Only a schema knows it. */
  readonly codec?: string;
  readonly collation?: string;
  readonly notNull?: boolean;
  readonly autoIncrement?: boolean;
  /** A SQLite `integer primary key` without `autoincrement`. It numbers new rows too, but may reuse a number. */
  readonly rowid?: boolean;
  readonly default?: string;
  /** The default is the database's clock. */
  readonly defaultNow?: boolean;
  /** The expression of a generated column. */
  readonly generated?: string;
  /** A generated column that is computed when it is read. */
  readonly virtual?: boolean;
  /** On SQLite, which ignores a declared length, a check enforces it. */
  readonly lengthChecked?: boolean;
  /** Clauses that a schema cannot declare, such as a comment. They are kept when the column is rewritten. */
  readonly extra?: string;
}

/** What keys, indexes and checks have in common. */
export interface Named {
  /** Only SQLite has constraints without a name. */
  readonly name?: string;
  /** Selvedge chose the name, so a database that has another has not drifted. */
  readonly autoNamed?: boolean;
  /** It follows from another declaration: the check of an enumeration, or the index of a MySQL foreign key. */
  readonly implied?: boolean;
  /** Clauses that a schema cannot declare, such as `deferrable`. */
  readonly extra?: string;
}

/** A primary key. */
export interface KeySnapshot extends Named {
  readonly columns: readonly string[];
}

/** One term of an index: a column or an expression. */
export interface TermSnapshot {
  readonly column?: string;
  readonly expression?: string;
  readonly descending?: boolean;
  /** On Postgres, where NULLs go when that is not its default. */
  readonly nulls?: "first" | "last";
  /** On MySQL, how many characters or bytes are indexed. */
  readonly prefix?: number;
  readonly collation?: string;
}

/** An index or a unique constraint. */
export interface IndexSnapshot extends Named {
  readonly terms: readonly TermSnapshot[];
  readonly unique?: boolean;
  /** It is a constraint of its table, which `drop index` cannot remove. */
  readonly constraint?: boolean;
  readonly where?: string;
  /** A kind of index that a schema cannot declare, such as `gin` or `fulltext`. Plans leave it alone. */
  readonly method?: string;
}

/** A check constraint. */
export interface CheckSnapshot extends Named {
  readonly expression: string;
}

/** A foreign key. An absent action is `no action`. */
export interface ForeignKeySnapshot extends KeySnapshot {
  readonly table: string;
  readonly references: readonly string[];
  readonly onDelete?: ReferentialAction | "set default";
  readonly onUpdate?: ReferentialAction | "set default";
}

/** A table as one database stores it. */
export interface TableSnapshot {
  readonly name: string;
  readonly columns: readonly ColumnSnapshot[];
  readonly primaryKey?: KeySnapshot;
  readonly indexes: readonly IndexSnapshot[];
  readonly checks: readonly CheckSnapshot[];
  readonly foreignKeys: readonly ForeignKeySnapshot[];
  /** On SQLite, its triggers, which a rebuild puts back. */
  readonly triggers?: readonly { readonly name: string; readonly sql: string }[];
  /** On SQLite, `strict` and `without rowid`. */
  readonly options?: string;
}

/** The tables of a schema or of a live database, as plain JSON. */
export interface Snapshot {
  readonly family: Family;
  /** A database may hold tables that the schema does not name, and spells things in its own way. */
  readonly origin: "schema" | "database";
  readonly tables: readonly TableSnapshot[];
}

export type Mutable<T> = { -readonly [K in keyof T]: T[K] extends readonly (infer Item)[] ? Item[] : T[K] };

/** Leaves out what is `undefined` or `false`, so that equal snapshots are equal as JSON. */
export const compact = <T>(value: T): T =>
  JSON.parse(JSON.stringify(value, (_, item) => (item === false ? undefined : item)));

export const named = <T extends { readonly name?: string }>(items: readonly T[], name: string): T | undefined =>
  items.find((item) => item.name === name);

export const sameList = (a: readonly unknown[], b: readonly unknown[]): boolean =>
  a.length === b.length && a.every((item, i) => item === b[i]);

export const columnsOf = (index: IndexSnapshot): (string | undefined)[] => index.terms.map((term) => term.column);

/** Whether an index on `indexed` can find rows by `columns`. */
export const leadsWith = (indexed: readonly (string | undefined)[], columns: readonly string[]): boolean =>
  sameList(indexed.slice(0, columns.length), columns);

export const refuse = (table: string, problem: string, code: ErrorCode = "INVALID_SCHEMA"): never =>
  fail(code, `Table "${table}": ${problem}.`, { table });
