import type { ColumnSnapshot, TableSnapshot } from "../../../../core/migrate/index.ts";

/** The column function that reads a column, or the codec that does on top of `text()`. */
export type Reader = ColumnSnapshot["kind"] | "sqlDateTime" | "rfc3339";

/** What `pull` writes differently for a family. */
export interface PullRules {
  /** The helper that a schema with native types declares. Values pass through as the database sends them. */
  readonly native: string;
  /** The column function for the items of each array type that `postgresArray` reads. */
  readonly arrayItems?: ReadonlyMap<string, string>;
  /** A type as a schema would write it. */
  tidy(type: string): string;
  /** Another name for the collation that Selvedge gives text. */
  readonly ownCollation?: string;
  /** The catalogue shows a default as it was written, so `0.0` is not `0`. */
  readonly keepsSpelling?: boolean;
  /** SQL that names the reader which a value that is not NULL needs, where the column's type does not settle that. */
  readerOf(column: ColumnSnapshot, cell: string): string | undefined;
  /** How many rows of a table are looked at for that. Default: all. */
  readonly sampleRows?: number;
  /** The reader of such a column that has no values. */
  guess?(column: ColumnSnapshot): Reader | undefined;
  /** Whether a timestamp's default gives the present time in a zone or a form that `timestamp()` would misread. */
  misleads?(column: ColumnSnapshot): boolean;
  /** What `tableOptions` takes for this family. `primaryKey` is its name, if that is not the usual one. */
  tableOptions(table: TableSnapshot, primaryKey: string | undefined): Record<string, unknown>;
}
