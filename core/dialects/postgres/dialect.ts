import type { DataType, Kind } from "../../contracts/data-type.ts";
import type { Dialect, Parameter } from "../../contracts/dialect.ts";
import { quoteText, quoteWith, unchanged } from "../../text.ts";
import { like } from "../pattern.ts";
import { arrayLiteral } from "./array-text.ts";
import { postgresExtras } from "./extras.ts";

const TYPE_NAMES: Partial<Record<Kind, string>> = {
  integer: "bigint",
  real: "float8",
  decimal: "numeric",
  timestamp: "timestamptz",
  json: "jsonb",
  bytes: "bytea",
};

export const postgresType = (type: DataType): string => type.native?.postgres ?? TYPE_NAMES[type.kind] ?? type.kind;

/**
 * The SQL of Neon and PostgreSQL.
 *
 * @example
 * select().from(users).toSQL(postgres).sql;
 */
export const postgres: Dialect = {
  family: "postgres",
  fullJoin: true,
  locking: true,
  noLimit: "all",
  quote: (name) => quoteWith('"', name),
  // The e'' form reads the same whatever standard_conforming_strings says.
  literal: (value) =>
    value === null
      ? "null"
      : `${value}`.includes("\\")
        ? `e${quoteText(`${value}`.replaceAll("\\", "\\\\"))}`
        : quoteText(`${value}`),
  placeholder: (position) => `$${position}`,
  statement: (sql, params) => ({ sql, params: params as readonly Parameter[] }),
  typed: (sql, type, inferred) => (inferred ? sql : `${sql}::${postgresType(type)}`),
  output: unchanged,
  sortable: unchanged,
  // An enum is text to a query, and a type of its own here.
  convert: (sql, from, to) =>
    from.kind === "text" && to.kind === "text" && from.native !== to.native ? `${sql}::${postgresType(to)}` : sql,
  // NULL is the largest value here, and the smallest on the other databases.
  order: (sql, descending, nullsFirst) =>
    sql + (descending ? " desc" : "") + (nullsFirst === !descending ? ` nulls ${nullsFirst ? "first" : "last"}` : ""),
  // Postgres has no array of arrays.
  inList: (sql, type, _size, bind) =>
    postgresType(type).endsWith("]") ? undefined : `(${sql} = any(${bind(arrayLiteral)}))`,
  match: like,
  caseless:
    () =>
    (...search) =>
      like(...search, "ilike"),
  // Columns are collated "C", under which only ASCII has a case.
  lower: (sql) => `lower(${sql} collate "default")`,
  now: (kind) => (kind === "date" ? "(now() at time zone 'utc')::date" : "date_trunc('milliseconds', now())"),
  assert: (sql, mark) => `(case when ${sql} then 'true' else ${mark} end)::boolean`,
  extras: postgresExtras,
};
