import type { RowOfShape, RowShape } from "../compile/plan-raw.ts";
import type { ColumnDefinition } from "../expression/column-definition.ts";
import type { Column } from "../schema/source.ts";
import type { Simplify } from "../schema/table.types.ts";

type Typed = ColumnDefinition | Column;

/** The types of a template's parameters: a column or a column type, one of those in brackets for a list, or more of them by key. */
export interface ParamShape {
  readonly [key: string]: Typed | readonly [Typed] | ParamShape;
}

/** What is declared about a template. */
export interface TemplateOptions {
  /** What hooks, logs and errors call it. */
  readonly name?: string | undefined;
  /** Checks and encodes each value by its declared type. Without it, a value is bound by its JavaScript type. */
  readonly params?: ParamShape | undefined;
  /** Reads each column by its declared type. Without it, cells are as the driver gives them. */
  readonly rows?: RowShape | undefined;
  /** Promises that it writes nothing, so that it may be batched with other reads, retried and cached. */
  readonly readOnly?: boolean | undefined;
}

type ValueOf<D> = D extends Typed
  ? D["$value"]
  : D extends readonly [infer Item extends Typed]
    ? readonly NonNullable<Item["$value"]>[] | (null extends Item["$value"] ? null : never)
    : ValuesOfShape<D>;

type MayBeAbsent<D> =
  null extends ValueOf<D> ? true : D extends Typed | readonly unknown[] ? false : AllOptional<ValueOf<D>>;
type AllOptional<V> = Record<never, never> extends V ? true : false;

type ValuesOfShape<S> = Simplify<
  { readonly [K in keyof S as MayBeAbsent<S[K]> extends true ? never : K]: ValueOf<S[K]> } & {
    readonly [K in keyof S as MayBeAbsent<S[K]> extends true ? K : never]?: ValueOf<S[K]> | undefined;
  }
>;

export type ValuesOf<Options> = Options extends { readonly params: infer S extends ParamShape }
  ? ValuesOfShape<S>
  : object;

export type RowOf<Options> = Options extends { readonly rows: infer S extends RowShape }
  ? RowOfShape<S>
  : Record<string, unknown>;

export type ValuesArgument<Values> = AllOptional<Values> extends true ? [values?: Values] : [values: Values];
