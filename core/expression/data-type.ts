import type { Family, Parameter } from "../dialect/dialect.ts";
import { fail } from "../errors.ts";

/** How a value is stored. `native` is a custom column's own SQL type; `unknown` is raw SQL that declared none. */
export type Kind =
  | "integer"
  | "bigint"
  | "real"
  | "decimal"
  | "text"
  | "uuid"
  | "boolean"
  | "timestamp"
  | "date"
  | "time"
  | "json"
  | "bytes"
  | "native"
  | "unknown";

/** A stored form, and the way between it and a JavaScript value. Neither direction ever sees NULL. */
export interface DataType {
  readonly kind: Kind;
  /** What it holds, to finish the sentence "it takes ...". */
  readonly holds: string;
  /** Most characters, for varchar. */
  readonly length?: number | undefined;
  readonly precision?: number | undefined;
  readonly scale?: number | undefined;
  /** The members of an enumeration. */
  readonly values?: readonly string[] | undefined;
  /** A custom column's SQL type on each database that has it. */
  readonly native?: Partial<Record<Family, string>> | undefined;
  /** The codec on top of the stored form. Values under different codecs cannot be compared. */
  readonly codec?: { fromJson?(json: unknown): unknown } | undefined;
  /** The type of an array's items. */
  readonly item?: DataType | undefined;
  /** The wider type that values are compared as, so that an overlong search term finds nothing instead of failing. */
  readonly operand?: DataType | undefined;
  /** The current time as a value of this type, for codecs that the database's clock cannot fill. */
  readonly now?: (() => unknown) | undefined;
  /** Gives `undefined`, or throws, for a value that it cannot hold exactly. */
  encode(value: unknown, family: Family): Parameter | undefined;
  /** Gives `undefined`, or throws, for a cell that it cannot read exactly. */
  decode(raw: unknown, family: Family): unknown;
}

/** What a value belongs to, for error messages. */
export interface Owner {
  readonly table?: string | undefined;
  readonly column?: string | undefined;
}

export const describe = ({ table, column }: Owner): string =>
  column === undefined ? "An expression" : table === undefined ? `"${column}"` : `Column "${table}"."${column}"`;

export function encode(type: DataType, value: unknown, family: Family, owner: Owner): Parameter {
  let cause: unknown;
  try {
    const parameter = type.encode(value, family);
    if (parameter !== undefined) return parameter;
  } catch (error) {
    cause = error;
  }
  return fail("INVALID_VALUE", `${describe(owner)} cannot take this ${typeof value}. Pass ${type.holds}.`, {
    ...owner,
    cause,
  });
}

export function decode(type: DataType, raw: unknown, family: Family, owner: Owner): unknown {
  let cause: unknown;
  try {
    // Bytes would pass for a number, since their text is a list of digits.
    const foreign = typeof raw === "object" && !/^(bytes|native|unknown)$/.test(type.kind);
    const value = foreign ? undefined : type.decode(raw, family);
    if (value !== undefined) return value;
  } catch (error) {
    cause = error;
  }
  return fail(
    "DECODE_FAILED",
    `${describe(owner)} gave a value that is not ${type.holds}. Correct the stored value or the declared type.`,
    { ...owner, cause },
  );
}

/** Refuses two types whose stored forms mean different things, though their JavaScript values look alike. */
export function checkComparable(left: DataType, right: DataType): void {
  if (left.codec !== right.codec && left.kind !== "unknown" && right.kind !== "unknown") {
    fail("INVALID_QUERY", "These two expressions are stored through different codecs. Give them the same one.");
  }
}

/** A double holds any decimal of this many digits, so SQLite keeps those as numbers and longer ones as text. */
export const DOUBLE_DIGITS = 15;

export const isWide = (type: Pick<DataType, "precision">): boolean => (type.precision ?? 0) > DOUBLE_DIGITS;

/** The type that both sides must be brought to before they are compared, if one is a wide decimal. */
export function commonWide(a: DataType, b: DataType): DataType | undefined {
  if (!isWide(a) && !isWide(b)) return undefined;
  return a === b ? a : { ...(isWide(a) ? a : b), scale: Math.max(a.scale ?? 0, b.scale ?? 0) };
}
