import type { Included, Join } from "../compile/nodes.ts";
import type { Selected } from "../compile/shape.ts";
import type { Binding, Ref } from "../contracts/param.ts";
import type { NameOf, Row, Source } from "../schema/source.ts";
import type { Simplify } from "../schema/table.types.ts";

/** The parameters within a selection, down to three objects deep. */
export type SelectedParams<Item, Depth = [[[[]]]]> = Item extends { readonly $refs: infer R extends Ref }
  ? Exclude<R, string>
  : Item extends Source
    ? never
    : Depth extends [infer Rest]
      ? Extract<{ [K in keyof Item]: SelectedParams<Item[K], Rest> }[keyof Item], Binding>
      : never;

/** The parameters within the terms of an order. A term of no particular type has none. */
export type OrderParams<Term> = Term extends
  | { readonly $refs: infer R }
  | { readonly expression: { readonly $refs: infer R } }
  ? Binding extends R
    ? never
    : Extract<R, Binding>
  : never;

type BaseRow<Shape, First extends Source, Joined extends Source, Optional extends string> = Shape extends undefined
  ? [Joined] extends [never]
    ? Row<First>
    : { [S in First | Joined as NameOf<S>]: Selected<S, Optional> }
  : Selected<Shape, Optional>;

export type WithIncluded<Base, Extra, Optional extends string = never> = unknown extends Extra
  ? Base
  : Simplify<Base & { -readonly [K in keyof Extra]: Selected<Extra[K], Optional> }>;

/** Without a selection, a row is the table's own or, after a join, has one object for each table. */
export type SelectRow<
  Shape,
  First extends Source,
  Joined extends Source,
  Optional extends string,
  Extra,
> = WithIncluded<BaseRow<Shape, First, Joined, Optional>, Extra, Optional>;

/** What `include` takes: relations and expressions, by the key that each gets in a row. */
export interface Includes {
  readonly [key: string]: { readonly $value: unknown; readonly $refs: Ref };
}

/** A relation, as something to join by. */
export interface Joinable<out Target extends Source = Source, out Params extends Ref = Ref> extends Included {
  /** For types only. */
  readonly $target: Target;
  /** For types only. */
  readonly $refs: Params;
  /** @internal */
  joins(kind: "inner" | "left"): Join[];
}
