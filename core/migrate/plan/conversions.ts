import type { Family } from "../../dialect/dialect.ts";
import { convertDecimal } from "../../dialect/sqlite-decimal.ts";
import { type DataType, DOUBLE_DIGITS } from "../../expression/data-type.ts";
import { isWhole } from "./native-types.ts";
import type { ColumnSnapshot } from "./snapshot.ts";

const INTEGER_DIGITS = 19;

/** The kinds that each kind can become with the same outcome on every database. */
const TARGETS: Record<string, RegExp> = {
  integer: /real|decimal|text|boolean/,
  real: /integer|decimal/,
  decimal: /integer|real|text/,
  boolean: /integer/,
  text: /integer|uuid|date|json/,
  uuid: /text/,
  json: /text/,
  date: /text|timestamp/,
  timestamp: /date/,
};

const kindOf = (column: ColumnSnapshot): string => (isWhole(column) ? "integer" : column.kind);
const route = (from: ColumnSnapshot, to: ColumnSnapshot): string => `${kindOf(from)} ${kindOf(to)}`;
const wholeDigits = ({ precision, scale = 0 }: ColumnSnapshot): number =>
  precision ? precision - scale : INTEGER_DIGITS;
const isWide = ({ precision = 0 }: ColumnSnapshot): boolean => precision > DOUBLE_DIGITS;
const mostCharacters = ({ length, values }: ColumnSnapshot): number =>
  values ? Math.max(...values.map((value) => [...value].length)) : (length ?? Infinity);

export const canConvert = (from: ColumnSnapshot, to: ColumnSnapshot): boolean =>
  kindOf(from) === kindOf(to) || route(from, to).includes("native") || !!TARGETS[kindOf(from)]?.test(kindOf(to));

/** Whether the new type holds every value of the old one exactly. */
export function isWidening(from: ColumnSnapshot, to: ColumnSnapshot): boolean {
  if (from.kind === "native") return false;
  if (to.kind === "text")
    return (from.kind === "text" ? mostCharacters(from) : Infinity) <= (to.values ? 0 : mostCharacters(to));
  if (to.kind === "decimal") {
    return from.kind !== "real" && wholeDigits(from) <= wholeDigits(to) && (from.scale ?? 0) <= (to.scale ?? 0);
  }
  return ["boolean integer", "date timestamp"].includes(route(from, to));
}

/** The new value of a column on Postgres, where the cast of an assignment is not enough. */
export function postgresValue(sql: string, from: ColumnSnapshot, to: ColumnSnapshot): string | undefined {
  const zoned = !from.type.includes("without");
  const special: Record<string, string> = {
    "integer boolean": `${sql} <> 0`,
    "boolean integer": `${sql}::integer`,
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
  return { "integer boolean": `${sql} <> 0`, "text uuid": `lower(${sql})`, "timestamp date": `date(${sql})` }[
    route(from, to)
  ];
}

/** The new value of a column on SQLite. */
export function sqliteValue(sql: string, from: ColumnSnapshot, to: ColumnSnapshot): string {
  const digits =
    from.kind === "decimal" && !isWide(from) ? `iif(${sql} is null, null, printf('%.${from.scale}f', ${sql}))` : sql;
  const type = (column: ColumnSnapshot): DataType => column as unknown as DataType;
  if (to.kind === "decimal") {
    // Through its digits, a short decimal gains any number of decimals.
    const pads = isWide(to) && from.kind === "decimal" && (from.scale ?? 0) <= (to.scale ?? 0);
    return pads
      ? convertDecimal(digits, type({ ...from, precision: 65 }), type(to))
      : convertDecimal(sql, type(from), type(to));
  }
  const half = `substr(${sql}, instr(${sql} || '.', '.') + 1, 1) >= '5'`;
  const special: Record<string, string> = {
    "integer boolean": `${sql} <> 0`,
    "real integer": `cast(round(${sql}) as integer)`,
    "decimal integer": isWide(from)
      ? `cast(${sql} as integer) + (${half}) * iif(${sql} glob '-*', -1, 1)`
      : `cast(round(${sql}) as integer)`,
    "decimal text": digits,
    "text uuid": `lower(${sql})`,
    "date timestamp": `${sql} || 'T00:00:00.000Z'`,
    "timestamp date": `date(${sql})`,
  };
  return special[route(from, to)] ?? sql;
}

/** A condition that is true of a value that the new type cannot hold, and that this database would take anyway. */
export function misfit(sql: string, from: ColumnSnapshot, to: ColumnSnapshot, family: Family): string | undefined {
  if (family === "postgres") return undefined;
  const path = route(from, to);
  if (family === "mysql") {
    const shapes: Record<string, string> = {
      "text uuid": "^[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}$",
      "text integer": "^-?[0-9]+$",
    };
    return shapes[path] && `${sql} not regexp '${shapes[path]}'`;
  }
  if (to.kind === "decimal" || path === "decimal integer" || path === "real integer") {
    const most = to.kind === "decimal" ? wholeDigits(to) : INTEGER_DIGITS - 1;
    const value = sqliteValue(sql, from, to);
    const tooLarge = isWide(to)
      ? `instr(ltrim(${value}, '-0') || '.', '.') > ${most + 1}`
      : `abs(${value}) >= 1e${most}`;
    return from.kind === "native" ? `typeof(${sql}) in ('text', 'blob') or ${tooLarge}` : tooLarge;
  }
  const shapes: Record<string, string> = {
    "text integer": `cast(cast(${sql} as integer) as text) <> ${sql}`,
    "text uuid": `${sql} not glob '????????-????-????-????-????????????' or ${sql} glob '*[^0-9a-fA-F-]*'`,
    "text date": `date(${sql}, '+0 days') is not ${sql}`,
    "text json": `${sql} is not null and not json_valid(${sql})`,
    "timestamp date": `${sql} is not null and date(${sql}) is null`,
  };
  return shapes[path];
}
