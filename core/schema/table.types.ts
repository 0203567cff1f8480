import type { ColumnDefinition } from "../expression/column-definition.ts";
import type { SOURCE } from "../expression/names.ts";
import type { Constraint } from "./constraints.ts";
import type { Column, Source, SourceInfo } from "./source.ts";

/** A table's columns, by key. */
export type Definitions = Record<string, ColumnDefinition>;

export type Columns<Name extends string, D extends Definitions> = {
  readonly [K in keyof D]: Column<D[K]["$value"], Name, K & string, TableInfo<Name, D>>;
};

/** What the types know about a stored table. */
export interface TableInfo<out Name extends string = string, out D extends Definitions = Definitions, out C = unknown>
  extends SourceInfo<Name, { [K in keyof D]: D[K]["$value"] }, never> {
  /** For types only. */
  readonly $definitions: D;
  /** For types only. */
  readonly $constraints: C;
}

/** A stored table: its columns as properties. */
export type Table<Name extends string, D extends Definitions, C = Constraint> = Columns<Name, D> &
  Source<TableInfo<Name, D, C>>;

/** Any stored table. */
export type AnyTable = Source<TableInfo>;

export type DefinitionsOf<T extends AnyTable> = T[typeof SOURCE]["$definitions"];

/** The keys of the columns that have a trait. */
export type KeysWith<D extends Definitions, Trait> = {
  [K in keyof D]: Trait extends D[K]["$traits"] ? K : never;
}[keyof D];

export type WritableKeys<D extends Definitions> = Exclude<keyof D, KeysWith<D, "generated">>;

export type RequiredKeys<D extends Definitions> = {
  [K in keyof D]: null extends D[K]["$null"]
    ? never
    : [D[K]["$traits"] & ("default" | "generated")] extends [never]
      ? K
      : never;
}[keyof D];

export type Simplify<T> = { [K in keyof T]: T[K] } & {};

type Insertable<D extends Definitions> = Simplify<
  { [K in RequiredKeys<D>]: D[K]["$value"] } & {
    [K in Exclude<WritableKeys<D>, RequiredKeys<D>>]?: D[K]["$value"] | undefined;
  }
>;

/** A row to insert: columns that are nullable or have a default may be left out. */
export type NewRow<T extends AnyTable> = Insertable<DefinitionsOf<T>>;

/** Changes to a row: any of the columns that can be written. */
export type RowChanges<T extends AnyTable> = {
  [K in WritableKeys<DefinitionsOf<T>>]?: DefinitionsOf<T>[K]["$value"] | undefined;
};

type ConstraintKeys<C, Kind> = C extends { kind: Kind; columns: readonly { key: infer K }[] } ? K : never;

/** The keys of the columns that make up a table's primary key. */
export type PrimaryKeyOf<T extends AnyTable> = keyof DefinitionsOf<T> &
  (KeysWith<DefinitionsOf<T>, "primary"> | ConstraintKeys<T[typeof SOURCE]["$constraints"], "primary">);
