import type { Family } from "../../contracts/dialect.ts";
import { fromUnits } from "../../dialects/sqlite/decimal.ts";
import { isWide } from "../../expression/data-type.ts";
import { isWhole } from "./native-types.ts";
import type { ColumnSnapshot } from "./snapshot.ts";
import { digitsOf, roundDigits } from "./sqlite-digits.ts";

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
const route = (from: ColumnSnapshot, to: ColumnSnapshot): string => `${kindOf(from)} ${kindOf(to)}`;
const wholeDigits = ({ precision, scale = 0 }: ColumnSnapshot): number =>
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
  if (from.kind === "native") return false;
  if (to.kind === "text")
    return (from.kind === "text" ? mostCharacters(from) : Infinity) <= (to.values ? 0 : mostCharacters(to));
  if (to.kind === "decimal") {
    const exact = isWhole(from) || from.kind === "decimal";
    return exact && wholeDigits(from) <= wholeDigits(to) && (from.scale ?? 0) <= (to.scale ?? 0);
  }
  return ["boolean integer", "date timestamp"].includes(route(from, to));
}

/** Postgres and MySQL would round a double's half to the even side, unlike a decimal's and unlike SQLite. */
const awayFromZero = (sql: string, truncate: (sql: string) => string): string =>
  `${truncate(sql)} + ${truncate(`2 * (${sql} - ${truncate(sql)})`)}`;

/** The new value of a column on Postgres, where the cast of an assignment is not enough. */
export function postgresValue(sql: string, from: ColumnSnapshot, to: ColumnSnapshot): string | undefined {
  const zoned = !from.type.includes("without");
  const special: Record<string, string> = {
    "integer boolean": `${sql} <> 0`,
    "boolean integer": `${sql}::integer`,
    "real integer": awayFromZero(sql, (number) => `trunc(${number})`),
    // A direct cast keeps only 15 digits.
    "real decimal": `${sql}::text::numeric`,
    "date timestamp": `${sql}::timestamp at time zone 'utc'`,
    "timestamp date": zoned ? `(${sql} at time zone 'utc')::date` : `${sql}::date`,
    "date text": `to_char(${sql}, 'YYYY-MM-DD')`,
  };
  // An explicit cast to varchar would cut a long text short, where an assignment refuses it.
  const needsCast = to.kind !== "text" && (from.kind === "text" || route(from, to).includes("native"));
  return special[route(from, to)] ?? (needsCast ? `${sql}::text::${to.type}` : undefined);
}

/** On MySQL, an update that brings the values to a form that `modify column` converts as the others do. */
export function mysqlValue(sql: string, from: ColumnSnapshot, to: ColumnSnapshot): string | undefined {
  const special: Record<string, string> = {
    "integer boolean": `${sql} <> 0`,
    "real integer": awayFromZero(sql, (number) => `truncate(${number}, 0)`),
    "text uuid": `lower(${sql})`,
    "timestamp date": `date(${sql})`,
  };
  return special[route(from, to)];
}

/** Whether SQLite stores the same double under both types. */
const keepsDouble = (from: ColumnSnapshot, to: ColumnSnapshot): boolean =>
  route(from, to) === "decimal decimal" && !isWide(from) && !isWide(to) && (from.scale ?? 0) <= (to.scale ?? 0);

/** The new value of a column on SQLite. */
export function sqliteValue(sql: string, from: ColumnSnapshot, to: ColumnSnapshot): string {
  const { scale = 0 } = to;
  const rounded = roundDigits(digitsOf(sql, from), scale);
  if (to.kind === "decimal" && !keepsDouble(from, to))
    return isWide(to) ? rounded : fromUnits(`cast(replace(${rounded}, '.', '') as integer)`, scale);
  const special: Record<string, string> = {
    "integer boolean": `${sql} <> 0`,
    "real integer": `cast(round(${sql}) as integer)`,
    "decimal integer": `cast(${rounded} as integer)`,
    "decimal text": digitsOf(sql, from),
    "text uuid": `lower(${sql})`,
    "date timestamp": `${sql} || 'T00:00:00.000Z'`,
    "timestamp date": `date(${sql})`,
  };
  return special[route(from, to)] ?? sql;
}

/** The texts that mean the same to every database. Left to themselves, they read "007" as 7 and "01/02/03" as a day. */
const SHAPES: Record<string, string> = {
  "text uuid": "^[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}$",
  "text integer": "^(0|-?[1-9][0-9]*)$",
  "text decimal": "^-?[0-9]+([.][0-9]+)?$",
  "text date": "^[0-9]{4}-(0[1-9]|1[0-2])-(0[1-9]|[12][0-9]|3[01])$",
};

/** The database has room for a larger `integer()` than a JavaScript number holds. */
const isUnsafe = (number: string): string =>
  `${number} not between ${Number.MIN_SAFE_INTEGER} and ${Number.MAX_SAFE_INTEGER}`;

function serverMisfit(sql: string, from: ColumnSnapshot, to: ColumnSnapshot, family: Family): string | undefined {
  const path = route(from, to);
  // Both cut off trailing spaces without a word.
  if (path === "text text")
    return to.length && !isWidening(from, to) ? `char_length(${sql}) > ${to.length}` : undefined;
  const malformed = SHAPES[path] && `${sql} ${family === "mysql" ? "not regexp" : "!~"} '${SHAPES[path]}'`;
  if (to.kind !== "integer" || !/^(text|decimal|real) /.test(path)) return malformed;
  if (malformed) return `case when ${malformed} then true else ${isUnsafe(`cast(${sql} as decimal(65))`)} end`;
  return isUnsafe(`round(${sql})`);
}

function sqliteMisfit(sql: string, from: ColumnSnapshot, to: ColumnSnapshot): (string | false | undefined)[] {
  const value = sqliteValue(sql, from, to);
  const inexact = (digits: string): string => `cast(cast(${digits} as integer) as text) <> ${digits}`;
  const shapes: Record<string, string> = {
    "real integer": `abs(${sql}) >= 9223372036854775808.0`,
    "decimal integer": inexact(roundDigits(digitsOf(sql, from), 0)),
    "native decimal": `typeof(${sql}) in ('text', 'blob')`,
    "text integer": inexact(sql),
    "text decimal": `not (${sql} glob '[0-9]*' or ${sql} glob '-[0-9]*') or ${["?*[^0-9.]*", "*.*.*", "*."].map((pattern) => `${sql} glob '${pattern}'`).join(" or ")}`,
    "text uuid": `${sql} not glob '????????-????-????-????-????????????' or ${sql} glob '*[^0-9a-fA-F-]*'`,
    "text date": `date(${sql}, '+0 days') is not ${sql}`,
    "date timestamp": `date(${sql}) is not ${sql}`,
    "text json": `${sql} is not null and not json_valid(${sql})`,
    "timestamp date": `${sql} is not null and date(${sql}) is null`,
  };
  const most = wholeDigits(to);
  return [
    shapes[route(from, to)],
    to.kind === "integer" && /^(text|decimal|real)$/.test(from.kind) && isUnsafe(`cast(${value} as integer)`),
    to.kind === "decimal" &&
      !isWidening(from, to) &&
      (isWide(to) ? `instr(ltrim(${value}, '-0') || '.', '.') > ${most + 1}` : `abs(${value}) >= 1e${most}`),
  ];
}

/** A condition that is true of a value that the new type cannot hold, and that this database would take anyway. */
export const misfit = (sql: string, from: ColumnSnapshot, to: ColumnSnapshot, family: Family): string | undefined =>
  family === "sqlite" ? sqliteMisfit(sql, from, to).filter(Boolean).join(" or ") : serverMisfit(sql, from, to, family);
