import { isWhole, rangeOf, spelling } from "./native-types.ts";
import type { ColumnSnapshot } from "./snapshot.ts";

const INTEGER_DIGITS = 19;

/** The kinds that each kind can become with the same outcome on every database. */
const TARGETS: Record<string, RegExp> = {
  integer: /real|decimal|text|boolean/,
  real: /integer|decimal/,
  decimal: /integer|real|text/,
  boolean: /integer/,
  text: /integer|decimal|uuid|date|json/,
  uuid: /text/,
  json: /text/,
  date: /text|timestamp/,
  timestamp: /date/,
};

const kindOf = (column: ColumnSnapshot): string => (isWhole(column) ? "integer" : column.kind);
export const route = (from: ColumnSnapshot, to: ColumnSnapshot): string => `${kindOf(from)} ${kindOf(to)}`;
export const wholeDigits = ({ precision, scale = 0 }: ColumnSnapshot): number =>
  precision ? precision - scale : INTEGER_DIGITS;
const mostCharacters = ({ length, values }: ColumnSnapshot): number =>
  values ? Math.max(...values.map((value) => [...value].length)) : (length ?? Infinity);

/** Seconds that are read as milliseconds would all be in 1970. */
export const isRecoded = (from: ColumnSnapshot, to: ColumnSnapshot): boolean =>
  !!from.codec && !!to.codec && from.codec !== to.codec;

export function canConvert(from: ColumnSnapshot, to: ColumnSnapshot): boolean {
  if (isRecoded(from, to)) return false;
  if (kindOf(from) === kindOf(to)) return true;
  // A day's text is no instant to a time codec.
  if (to.codec && from.kind === "date") return false;
  return route(from, to).includes("native") || !!TARGETS[kindOf(from)]?.test(kindOf(to));
}

export const describeType = ({ type, codec }: ColumnSnapshot): string => (codec ? `${type} (${codec})` : type);

/** Whether the new type holds every value of the old one exactly. */
export function isWidening(from: ColumnSnapshot, to: ColumnSnapshot): boolean {
  if (spelling(from.type) === spelling(to.type) && from.kind === to.kind && !to.lengthChecked) return true;
  // MySQL's enum, which a live table has as a native type.
  const members = ({ type }: ColumnSnapshot): string[] =>
    (/^enum\(/i.test(type) && type.match(/'(?:[^']|'')*'/g)) || [];
  if (members(from).length && members(to).length) return members(from).every((one) => members(to).includes(one));
  if (from.kind === "native") return false;
  if (isWhole(from) && isWhole(to)) return rangeOf(to)[0] <= rangeOf(from)[0] && rangeOf(from)[1] <= rangeOf(to)[1];
  if (route(from, to) === "real real") return /^double( precision)?$/i.test(to.type);
  if (to.kind === "text")
    return (from.kind === "text" ? mostCharacters(from) : Infinity) <= (to.values ? 0 : mostCharacters(to));
  if (to.kind === "decimal") {
    const exact = isWhole(from) || from.kind === "decimal";
    return exact && wholeDigits(from) <= wholeDigits(to) && (from.scale ?? 0) <= (to.scale ?? 0);
  }
  return ["boolean integer", "date timestamp"].includes(route(from, to));
}

/** Postgres and MySQL would round a double's half to the even side, unlike a decimal's and unlike SQLite. */
export const awayFromZero = (sql: string, truncate: (sql: string) => string): string =>
  `${truncate(sql)} + ${truncate(`2 * (${sql} - ${truncate(sql)})`)}`;

/** The texts that mean the same to every database. Left to themselves, they read "007" as 7 and "01/02/03" as a day. */
const SHAPES: Record<string, string> = {
  "text uuid": "^[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}$",
  "text integer": "^(0|-?[1-9][0-9]*)$",
  "text decimal": "^-?[0-9]+([.][0-9]+)?$",
  "text date": "^[0-9]{4}-(0[1-9]|1[0-2])-(0[1-9]|[12][0-9]|3[01])$",
};

/** The database has room for a larger `integer()` than a JavaScript number holds. */
export const isUnsafe = (number: string): string =>
  `${number} not between ${Number.MIN_SAFE_INTEGER} and ${Number.MAX_SAFE_INTEGER}`;

/** `Types.misfit` for a database that refuses most such values itself. `mismatch` is its operator for patterns. */
export function strictMisfit(
  sql: string,
  from: ColumnSnapshot,
  to: ColumnSnapshot,
  mismatch: string,
): string | undefined {
  const path = route(from, to);
  // They cut off trailing spaces without a word.
  if (path === "text text")
    return to.length && !isWidening(from, to) ? `char_length(${sql}) > ${to.length}` : undefined;
  const malformed = SHAPES[path] && `${sql} ${mismatch} '${SHAPES[path]}'`;
  if (to.kind !== "integer" || !/^(text|decimal|real) /.test(path)) return malformed;
  if (malformed) return `case when ${malformed} then true else ${isUnsafe(`cast(${sql} as decimal(65))`)} end`;
  return isUnsafe(`round(${sql})`);
}
