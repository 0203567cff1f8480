import type { Expression, Order } from "../expression/expression.ts";
import type { Predicate } from "../expression/logic.ts";
import type { SOURCE } from "../expression/names.ts";
import type { UpdateCells } from "../query/write.types.ts";
import type { Column, NameOf, Row } from "../schema/source.ts";
import type { AnyTable, DefinitionsOf, KeysWith, PrimaryKeyOf } from "../schema/table.types.ts";

type Values<T extends AnyTable, Keys> = { readonly [K in Keys & keyof Row<T>]: NonNullable<Row<T>[K]> };

type OneOrMany<T extends AnyTable, All, Each = All> = Each extends keyof Row<T>
  ? [All] extends [Each]
    ? Row<T>[Each]
    : Values<T, All>
  : never;

/** The value of a table's primary key or, if that has several columns, an object of them. */
export type Key<T extends AnyTable> = OneOrMany<T, PrimaryKeyOf<T>>;

type EachAlone<T extends AnyTable, Keys> = Keys extends unknown ? Values<T, Keys> : never;

type Declared<T extends AnyTable, C> = C extends { kind: "unique"; columns: readonly { key: infer K }[] }
  ? Values<T, K>
  : never;

/** The values of the primary key, of a `unique()` column or of a `unique().on()` constraint, by key. */
export type UniqueKey<T extends AnyTable> =
  | Values<T, PrimaryKeyOf<T>>
  | EachAlone<T, KeysWith<DefinitionsOf<T>, "unique">>
  | Declared<T, T[typeof SOURCE]["$constraints"]>;

/** A condition; values that columns must equal, where `null` is NULL; or a list of filters that must all hold. */
export type Filter<T extends AnyTable> = Predicate<string> | Partial<Row<T>> | readonly Filter<T>[];

/** Which rows to read, and in what order. The primary key breaks ties. */
export interface Criteria<T extends AnyTable> {
  readonly where?: Filter<T> | undefined;
  readonly orderBy?: Expression | Order | readonly (Expression | Order)[] | undefined;
}

/** The rows of `list`, with the limit that applied and whether it left any out. */
export interface Listing<R> {
  readonly rows: R[];
  readonly limit: number;
  readonly hasMore: boolean;
}

/** How a repository behaves. */
export interface RepositoryOptions<T extends AnyTable, Version extends string = never> {
  /** A `notNull()` integer or bigint column that counts each row's updates, which turns optimistic locking on. */
  readonly version?: Column<number | bigint, NameOf<T>, Version> | undefined;
  /** The most rows of a list, and the size of a page, when the call names none. It is 100 unless given. */
  readonly defaultLimit?: number | undefined;
}

/** With a version column, a write states the version that it read, or that it overrides any. */
export type Guard<T extends AnyTable, Version extends string> = [Version] extends [never]
  ? []
  : [guard: { readonly version: Row<T>[Version & keyof Row<T>] } | { readonly force: true }];

export type Changes<T extends AnyTable> = UpdateCells<T>;
