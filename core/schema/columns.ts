import type { Family, Parameter } from "../contracts/dialect.ts";
import { fail } from "../errors.ts";
import { type ColumnDefinition, define } from "../expression/column-definition.ts";
import { decimalType } from "../expression/decimal-type.ts";
import {
  bigintType,
  booleanType,
  bytesType,
  integerType,
  isText,
  realType,
  textType,
  uuidType,
} from "../expression/scalar-types.ts";
import { dateType, timestampType, timeType } from "../expression/time-types.ts";

/** A column that is nullable and has no default yet. */
export type PlainColumn<T> = ColumnDefinition<T, null, never>;

const within = (n: number, low: number, high: number): boolean => Number.isInteger(n) && n >= low && n <= high;

/**
 * A whole number, up to 2^53 - 1 either way.
 *
 * @example
 * const id = integer().primaryKey().autoIncrement();
 */
export const integer = (): PlainColumn<number> => define(integerType);

/**
 * A 64-bit whole number, as a bigint.
 *
 * @example
 * const views = bigint().notNull().default(0n);
 */
export const bigint = (): PlainColumn<bigint> => define(bigintType);

/**
 * A finite 64-bit floating-point number.
 *
 * @example
 * const latitude = real().notNull();
 */
export const real = (): PlainColumn<number> => define(realType);

/**
 * An exact number of `precision` digits, `scale` of them after the point, as a string.
 *
 * @example
 * const price = decimal(10, 2).notNull(); // "19.90"
 */
export function decimal(precision: number, scale = 0): PlainColumn<string> {
  if (!within(precision, 1, 65) || !within(scale, 0, Math.min(precision, 30))) {
    fail("INVALID_SCHEMA", "decimal() takes a precision from 1 to 65, and a scale of at most that and at most 30.");
  }
  return define(decimalType(precision, scale));
}

/**
 * A string of any length. `T` can narrow it for the compiler.
 *
 * @example
 * const body = text().notNull();
 */
export const text = <T extends string = string>(): PlainColumn<NoInfer<T>> => define(textType);

/**
 * A string of at most `length` characters (code points). Use it for text that is a key or is indexed.
 *
 * @example
 * const email = varchar(255).notNull().unique();
 */
export function varchar<T extends string = string>(length: number): PlainColumn<NoInfer<T>> {
  if (!within(length, 1, 16383)) fail("INVALID_SCHEMA", "varchar() takes a length from 1 to 16383. Or use text().");
  return define({
    ...textType,
    length,
    holds: `${textType.holds}, of at most ${length} characters`,
    operand: textType,
    encode: (value) => (isText(value) && (value.length <= length || [...value].length <= length) ? value : undefined),
  });
}

/**
 * A UUID, as a lower-case string with hyphens.
 *
 * @example
 * const id = uuid().primaryKey().defaultFn(uuidV7);
 */
export const uuid = (): PlainColumn<string> => define(uuidType);

/**
 * True or false.
 *
 * @example
 * const active = boolean().notNull().default(true);
 */
export const boolean = (): PlainColumn<boolean> => define(booleanType);

/**
 * An instant, to the millisecond, as a Date.
 *
 * @example
 * const createdAt = timestamp().notNull().defaultNow();
 */
export const timestamp = (): PlainColumn<Date> => define(timestampType);

/**
 * A calendar day, as "2026-12-31".
 *
 * @example
 * const birthday = date();
 */
export const date = (): PlainColumn<string> => define(dateType);

/**
 * A time of day, as "23:59:30" or "23:59:30.25".
 *
 * @example
 * const opensAt = time().notNull();
 */
export const time = (): PlainColumn<string> => define(timeType);

/**
 * Binary data, as a Uint8Array.
 *
 * @example
 * const digest = bytes().notNull();
 */
export const bytes = (): PlainColumn<Uint8Array> => define(bytesType);

/**
 * One of the given strings. It is stored, and sorts, as text.
 *
 * @example
 * const status = enumeration(["draft", "published"]).notNull();
 */
export function enumeration<const V extends string>(members: readonly V[]): PlainColumn<V> {
  const values: readonly string[] = [...members];
  if (!values.length || !values.every((member) => isText(member) && member.length <= 255)) {
    fail("INVALID_SCHEMA", "enumeration() takes one or more strings of at most 255 characters.");
  }
  const member = (value: unknown): string | undefined => values.find((known) => known === value);
  return define({ kind: "text", values, holds: `one of ${JSON.stringify(values)}`, encode: member, decode: member });
}

/** A column of one of the database's own types. */
export interface CustomType<T> {
  /** Its SQL type on each database that has it. On the others, using it is refused. */
  readonly type: Partial<Record<Family, string>>;
  /** What it takes, to finish the sentence "Pass ...". */
  readonly holds?: string;
  /** Gives the value to bind: for Postgres, its text form. Throw to refuse a value. */
  encode(value: T, family: Family): string | number | Uint8Array;
  /** Gets the cell as a driver's `Result` has it, and never NULL. */
  decode(raw: unknown, family: Family): T;
}

/**
 * A column of a native type that has no function of its own.
 *
 * @example
 * const address = custom<string>({ type: { postgres: "inet" }, encode: (ip) => ip, decode: String });
 */
export function custom<T>(definition: CustomType<T>): PlainColumn<T> {
  const native = definition.type;
  return define({
    kind: "native",
    native,
    holds: definition.holds ?? `a value of its custom type, on ${Object.keys(native).join(" or ")}`,
    encode(value, family): Parameter | undefined {
      if (native[family] === undefined) return undefined;
      const stored = definition.encode(value as T, family);
      if (stored instanceof Uint8Array) return bytesType.encode(stored, family);
      return (typeof stored === "number" ? realType : textType).encode(stored, family);
    },
    decode: (raw, family) => definition.decode(raw instanceof Uint8Array ? new Uint8Array(raw) : raw, family),
  });
}
