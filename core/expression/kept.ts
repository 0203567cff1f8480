import type { DataType } from "../contracts/data-type.ts";
import type { Family, Parameter } from "../contracts/dialect.ts";
import { Param } from "../contracts/param.ts";
import { FAMILIES } from "./families.ts";
import { SOURCE } from "./names.ts";

// A query is a value, so it keeps its own copy of whatever its caller could change later.

/** JSON and text have one stored form on every database. */
const formKey = ({ kind }: DataType, family: Family): string => (kind === "json" || kind === "text" ? "" : family);

interface Form {
  readonly type: DataType;
  readonly key: string;
  readonly stored?: Parameter | undefined;
  readonly cause?: unknown;
}

/** An object as its type saw it. It remembers how it was first encoded, or why it could not be. */
export class Kept {
  declare readonly value: unknown;
  /** Its items, if it was read as a list. */
  declare items: readonly unknown[] | undefined;
  private readonly forms: Form[] = [];

  constructor(value: unknown) {
    this.value = value;
  }

  formOf(type: DataType, family: Family): Form {
    const key = formKey(type, family);
    let form = this.forms.find((one) => one.type === type && one.key === key);
    if (form) return form;
    try {
      form = { type, key, stored: copyScalar(type.encode(this.value, family)) };
    } catch (cause) {
      form = { type, key, cause };
    }
    this.forms.push(form);
    return form;
  }
}

export const isPlainObject = (value: object): boolean => !Object.getPrototypeOf(Object.getPrototypeOf(value) ?? value);

/** A subclass, such as Buffer, would lose the methods that a codec may call. */
const isCopyable = ({ constructor: kind }: object): boolean => kind === Date || kind === Uint8Array;

/** Copies a date or bytes, and gives anything else as it is. */
export const copyScalar = <T>(value: T): T =>
  (value instanceof Date
    ? new Date(value.getTime())
    : value instanceof Uint8Array
      ? new Uint8Array(value)
      : value) as T;

/** Copies dates, bytes, arrays and plain objects. Tables, other instances and what nests without end stay as they are. */
export function copyData<T>(value: T, depth = 0): T {
  if (typeof value !== "object" || !value || depth > 64) return value;
  if (isCopyable(value)) return copyScalar(value);
  if (Array.isArray(value)) return value.map((item) => copyData(item, depth + 1)) as T;
  if (SOURCE in value || !isPlainObject(value)) return value;
  const copy = { ...value };
  for (const key in copy) copy[key] = copyData(copy[key], depth + 1);
  return copy;
}

/** A value as it is now. One that the type refuses is still refused when the query runs, not here. */
export function keep(value: unknown, type: DataType): unknown {
  if (typeof value !== "object" || !value || value instanceof Param || value instanceof Kept) return value;
  if (type.kind === "unknown" || (isCopyable(value) && type.kind !== "json")) return copyScalar(value);
  const kept = new Kept(value);
  for (const family in type.native ?? FAMILIES) {
    kept.formOf(type, family as Family);
    if (type.operand) kept.formOf(type.operand, family as Family);
  }
  return kept;
}

const isSimple = (value: unknown): boolean => typeof value !== "object" || !value || isCopyable(value);

/** A value whose type is not known yet. A codec may need the very object, so a `Kept` must be encoded at once to hold. */
export const keepUntyped = (value: unknown): unknown =>
  (Array.isArray(value) ? value.every(isSimple) : isSimple(value)) ? copyData(value) : new Kept(value);

/** The items of a list that may have been kept. */
export function itemsOf(list: unknown): readonly unknown[] | undefined {
  if (!(list instanceof Kept)) return Array.isArray(list) ? list : undefined;
  list.items ??= itemsOf(list.value)?.map(keepUntyped);
  return list.items;
}
