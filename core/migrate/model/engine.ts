import type { DataType } from "../../contracts/data-type.ts";
import type { Family, Parameter } from "../../contracts/dialect.ts";
import type { Handle } from "../../query/handle.ts";
import type { Changes } from "./changes.ts";
import type { Ddl } from "./ddl.ts";
import type { Stored } from "./native-types.ts";
import type { Draft } from "./reader.ts";
import type { ColumnSnapshot, IndexSnapshot, TableSnapshot } from "./snapshot.ts";
import type { Grammar } from "./tokens.ts";

/** How a family stores each kind of value. */
export interface Types {
  /** The SQL type that stores a declared type, if this database has one. */
  sqlType(type: DataType, autoIncrement: boolean): string | undefined;
  collationOf(type: DataType): string | undefined;
  /** The column function that reads one of the database's types. */
  classify(type: string, collation: string | undefined): Stored;
  /** A literal as SQL that keeps its meaning in a file and in the database's catalogue. */
  storedLiteral(sql: string, value: Parameter): string;
  /** A default, where the stored value's literal would not do. */
  defaultValue(stored: Parameter, type: DataType): string | undefined;
  /** What two decimals must share for a foreign key to match them. */
  keyForm(type: DataType): unknown;
  /** A condition that is true of a value that the new type cannot hold, and that this database would take anyway. */
  misfit(sql: string, from: ColumnSnapshot, to: ColumnSnapshot): string | undefined;
}

/** Reads what a live database has. */
export interface Catalogue {
  /** Each table costs a request, so only those that matter are read. */
  readonly readsByTable?: boolean;
  /** The tables that `wanted` accepts. */
  read(db: Handle, wanted: (name: string) => boolean): Promise<Draft[]>;
}

/** All that the planner knows of a family. */
export interface Engine {
  readonly family: Family;
  readonly grammar: Grammar;
  readonly types: Types;
  readonly ddl: Ddl;
  readonly catalogue: Catalogue;
  /** The statements that carry out changes. */
  alter(changes: Changes): string[];

  /** Which names must differ across all tables: those of indexes and keys, or those of checks and foreign keys. */
  readonly sharedNames: "indexes" | "constraints";
  /** Shortens an index to what the database takes, or refuses it. */
  fitIndex?(table: string, columns: readonly ColumnSnapshot[], index: IndexSnapshot): IndexSnapshot;
  /** Whether a live table's `text` and `integer` stand for all the types that the database lacks. */
  isLoose?(table: TableSnapshot): boolean;
  /** Whether a live check or foreign key is the declared one under a name that a deployment gave it. */
  isDeployedAs?(declared: string, actual: string, table: string): boolean;
  /** A declared check, with the characters that the catalogue cannot show as it shows them. */
  asShown?(expression: string): string;
  /** A unique key is a constraint. Elsewhere an index does the same, and can come and go without a rebuild. */
  readonly uniqueConstraints?: boolean;
  /** An index can say where NULLs go, and by default has them last. */
  readonly placesNulls?: boolean;
  /** A declared length takes a check to enforce it. */
  readonly ignoresLength?: boolean;
  /** Each foreign key needs an index. */
  readonly indexesForeignKeys?: boolean;
  /** A new name for a constraint takes a rebuild, which a name that nobody chose is not worth. */
  readonly renamesByRebuild?: boolean;
  /** A primary key has a name that can be changed. */
  readonly namesPrimaryKeys?: boolean;
  /** The catalogue does not tell `restrict` from `no action`. */
  readonly restrictsByDefault?: boolean;
  /** A generated column cannot refuse NULL. */
  readonly nullableGenerated?: boolean;
  /** A column that starts to number its rows gets a new number for 0. */
  readonly renumbersZero?: boolean;
}
