import type { JsonSchemaConverter, StandardSchema, Validation } from "./standard-schema.ts";
import type { Simplify } from "./table.types.ts";

/** A value, or the form that it has in JSON. */
type Sent<T> = T extends Date | Uint8Array ? T | string : T extends bigint ? T | string | number : T;

/** A Standard Schema validator for rows, with a JSON Schema. It answers at once, never with a promise. */
export interface RowValidator<R> extends StandardSchema<{ [K in keyof R]: Sent<R[K]> }, R> {
  readonly "~standard": Omit<StandardSchema<{ [K in keyof R]: Sent<R[K]> }, R>["~standard"], "validate"> & {
    readonly validate: (value: unknown) => Validation<R>;
    readonly jsonSchema: JsonSchemaConverter;
  };
}

/** A validator for rows with other schemas among its fields. It answers with a promise if one of those does. */
export interface RefinedValidator<Input, R> extends StandardSchema<Input, R> {
  readonly "~standard": StandardSchema<Input, R>["~standard"] & { readonly jsonSchema: JsonSchemaConverter };
}

/** The columns that a validator lets through. Any other key is an issue. */
export interface ValidatorOptions<Picked, Omitted> {
  /** Only these. */
  readonly pick?: readonly Picked[] | undefined;
  /** All but these. */
  readonly omit?: readonly Omitted[] | undefined;
}

/** Other schemas for some fields. What they give must still suit the column. */
export interface FieldOptions<R, Refined extends keyof R, Replaced> {
  /** Each gets the value that the column accepted, unless that is null. */
  readonly refine?: { readonly [K in Refined]: StandardSchema<unknown, NoInfer<R[K]>> } | undefined;
  /** Each gets the value as it was sent, null included. */
  readonly replace?: Replaced | undefined;
}

export type Replacements<R> = { readonly [K in keyof R]?: StandardSchema<unknown, Sent<R[K]>> };

type InputOf<S> = S extends StandardSchema<infer Input, unknown> ? Input : never;

export type Chosen<R, Picked, Omitted> = Simplify<Pick<R, Exclude<Picked, Omitted> & keyof R>>;

export type ValidatorOf<R, Refined, Replaced> = [Refined | keyof Replaced] extends [never]
  ? RowValidator<R>
  : RefinedValidator<{ [K in keyof R]: K extends keyof Replaced ? InputOf<Replaced[K]> : Sent<R[K]> }, R>;
