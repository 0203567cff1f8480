import type { DataType } from "../contracts/data-type.ts";
import { hex } from "../text.ts";
import { FAMILIES } from "./families.ts";

const INTEGER = /^-?\d+$/;

/** `Number` alone would also read blank text as 0, and the likes of "0x10". */
const toNumber = (raw: unknown): number =>
  typeof raw !== "string" ||
  (raw.charCodeAt(0) > 44 && (raw.length < 2 || raw.charCodeAt(0) !== 48 || raw.charCodeAt(1) < 58))
    ? Number(raw)
    : Number.NaN;

export const integerType: DataType = {
  kind: "integer",
  holds: "a safe integer",
  encode: (value, family) =>
    !Number.isSafeInteger(value) ? undefined : FAMILIES[family].onlyText ? `${value}` : (value as number) + 0,
  decode(raw) {
    const value = toNumber(raw);
    return Number.isSafeInteger(value) ? value : undefined;
  },
};

export const bigintType: DataType = {
  kind: "bigint",
  holds: "a bigint that fits in 64 bits",
  encode: (value, family) =>
    typeof value !== "bigint" || BigInt.asIntN(64, value) !== value
      ? undefined
      : FAMILIES[family].bindsBigint
        ? value
        : `${value}`,
  // A number past 2^53 has already lost digits on its way here.
  decode: (raw) =>
    (typeof raw === "number" ? Number.isSafeInteger(raw) : INTEGER.test(`${raw}`)) ? BigInt(`${raw}`) : undefined,
};

export const realType: DataType = {
  kind: "real",
  holds: "a finite number",
  encode: (value, family) =>
    !Number.isFinite(value) ? undefined : FAMILIES[family].onlyText ? `${value}` : (value as number) + 0,
  decode(raw) {
    const value = toNumber(raw);
    return Number.isFinite(value) ? value + 0 : undefined;
  },
};

// Postgres cannot store NUL, and no database can store half of a surrogate pair.
export const isText = (value: unknown): value is string =>
  typeof value === "string" && !value.includes("\0") && value.isWellFormed();

export const textType: DataType = {
  kind: "text",
  holds: "a string without NUL or a lone surrogate",
  encode: (value) => (isText(value) ? value : undefined),
  decode: (raw) => (typeof raw === "string" ? raw : undefined),
};

export const booleanType: DataType = {
  kind: "boolean",
  holds: "a boolean",
  encode: (value, family) => (typeof value !== "boolean" ? undefined : FAMILIES[family].onlyText ? `${value}` : +value),
  decode: (raw) =>
    raw === 1 || raw === "t" || raw === "1" || raw === true
      ? true
      : raw === 0 || raw === "f" || raw === "0" || raw === false
        ? false
        : undefined,
};

export const uuidType: DataType = {
  kind: "uuid",
  holds: "a UUID with hyphens",
  encode: (value) =>
    typeof value === "string" && /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(value)
      ? value.toLowerCase()
      : undefined,
  decode: (raw) => (typeof raw === "string" ? raw : undefined),
};

export const bytesType: DataType = {
  kind: "bytes",
  holds: "a Uint8Array",
  encode: (value, family) =>
    !(value instanceof Uint8Array) ? undefined : FAMILIES[family].onlyText ? `\\x${hex(value)}` : value,
  decode(raw, family) {
    // A copy, because one reply can serve several callers.
    if (raw instanceof Uint8Array) return new Uint8Array(raw);
    if (!FAMILIES[family].onlyText || typeof raw !== "string" || !raw.startsWith("\\x")) return undefined;
    return new Uint8Array(raw.length / 2 - 1).map((_, i) => Number.parseInt(raw.slice(2 * i + 2, 2 * i + 4), 16));
  },
};

/** Lets through only what `JSON.parse` would give back unchanged; a property that is `undefined` is left out. */
function exactJson(this: Record<string, unknown>, key: string, value: unknown): unknown {
  const given = this[key];
  const exact =
    typeof given === "object"
      ? given === null ||
        (given === value && (Array.isArray(given) || !Object.getPrototypeOf(Object.getPrototypeOf(given) ?? given)))
      : given === undefined
        ? !Array.isArray(this)
        : isText(given) || typeof given === "boolean" || Number.isFinite(given);
  if (!exact || !isText(key)) throw new TypeError("Not a JSON value");
  return value;
}

export const jsonType: DataType = {
  kind: "json",
  holds: "plain JSON data (no Date, bigint, NaN, class instance or NUL)",
  encode: (value) => JSON.stringify(value, exactJson),
  // A column declared as JSON in SQLite has numeric affinity, so a bare number comes back as one.
  decode: (raw) => (typeof raw === "number" ? raw : JSON.parse(raw as string)),
};

export const unknownType: DataType = {
  kind: "unknown",
  holds: "a typed value: declare the fragment's type with .as()",
  encode: () => undefined,
  decode: (raw) => (raw instanceof Uint8Array ? new Uint8Array(raw) : raw),
};
