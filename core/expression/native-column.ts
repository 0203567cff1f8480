/** What a column is in one database, where that is not what its function would make. */
export interface NativeColumn {
  /** Its SQL type. The column's function decides its size, and overrides a type that it cannot read. */
  readonly type?: string | undefined;
  /** The name of its collation, or `"default"` for the database's or the table's. */
  readonly collation?: string | undefined;
  /** A `generatedAs()` column that is computed when it is read. */
  readonly virtual?: boolean | undefined;
}

/** A column on Postgres. */
export interface PostgresColumn extends NativeColumn {
  readonly comment?: string | undefined;
  /** How it numbers new rows. With this, a column that is not the key does so too. */
  readonly identity?: "always" | "by default" | "serial" | undefined;
  /** The options of an identity's sequence, such as `start with 1000`. */
  readonly sequence?: string | undefined;
  /** Its `unique()` is an index, and not a constraint. */
  readonly unique?: "index" | undefined;
}

/** A column on MySQL. */
export interface MysqlColumn extends NativeColumn {
  readonly comment?: string | undefined;
  /** `auto_increment`, for a column that is not the whole key. */
  readonly identity?: "by default" | undefined;
  /** What follows `on update`, such as `current_timestamp`. */
  readonly onUpdate?: string | undefined;
  /** Other SQL at the end of its definition, such as `invisible`. */
  readonly clauses?: string | undefined;
}

/** A column on SQLite. */
export interface SqliteColumn extends NativeColumn {
  /** Its `autoIncrement()` is a plain `integer primary key`, which may use a number again. */
  readonly rowid?: boolean | undefined;
  /** It is in the primary key, and the table does not say `not null`. */
  readonly nullableKey?: boolean | undefined;
  /** Its `unique()` is a constraint in the table, and not an index. */
  readonly unique?: "constraint" | undefined;
}

/** Any of the three. */
export type AnyNativeColumn = Omit<PostgresColumn, "unique"> &
  Omit<MysqlColumn, "identity"> &
  Omit<SqliteColumn, "unique"> & { readonly unique?: "index" | "constraint" | undefined };
