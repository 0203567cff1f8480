/** A value as a driver sends it. Postgres gets only strings and null; SQLite never gets a boolean or a bigint. */
export type Parameter = string | number | bigint | boolean | Uint8Array | null;

/** SQL and the values of its placeholders: `$1` on Postgres, `?1` or `?` on SQLite, `?` on MySQL. */
export interface Statement {
  readonly sql: string;
  readonly params: readonly Parameter[];
  /** On MySQL, the text around the placeholders: one more piece than `params`. Absent when there are none. */
  readonly segments?: readonly string[] | undefined;
}

/** What a database accepts. Selvedge splits a write, or refuses, before it would pass one. Absent means no limit. */
export interface Limits {
  /** Bound values in one statement. */
  readonly parameters?: number;
  /** Bytes of one statement's text. */
  readonly statementBytes?: number;
  /** Bytes of one request, values included. */
  readonly requestBytes?: number;
  /** Rows that one statement may read or change. */
  readonly rows?: number;
  /** Columns in one result. */
  readonly columns?: number;
  /** Arguments of one function call. */
  readonly functionArguments?: number;
  /** Selects joined in one union. */
  readonly compoundTerms?: number;
  /** Bytes of a like pattern. */
  readonly patternBytes?: number;
}

/** The SQL that a database speaks, or is closest to. */
export type Family = "sqlite" | "postgres" | "mysql";

/** How one database's SQL differs from the others'. */
export interface Dialect {
  readonly family: Family;
  /** Quotes a name. */
  quote(name: string): string;
  /** Writes a value as SQL text. */
  literal(value: Parameter): string;
}
