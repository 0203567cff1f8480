import type { DataType } from "../../contracts/data-type.ts";
import type { Family } from "../../contracts/dialect.ts";
import { MYSQL_COLLATION } from "../../dialects/mysql/dialect.ts";
import { isWide } from "../../expression/data-type.ts";
import type { ColumnSnapshot } from "./snapshot.ts";

// On SQLite a name that holds "text" gives text affinity, and the rest of it tells introspection the kind.
const TYPES = {
  integer: { sqlite: "integer", postgres: "bigint", mysql: "bigint" },
  bigint: { sqlite: "bigint", postgres: "bigint", mysql: "bigint" },
  real: { sqlite: "real", postgres: "double precision", mysql: "double" },
  text: { sqlite: "text", postgres: "text", mysql: "longtext" },
  uuid: { sqlite: "uuid_text", postgres: "uuid", mysql: "char(36)" },
  boolean: { sqlite: "boolean", postgres: "boolean", mysql: "boolean" },
  timestamp: { sqlite: "timestamp_text", postgres: "timestamptz(3)", mysql: "datetime(3)" },
  date: { sqlite: "date_text", postgres: "date", mysql: "date" },
  time: { sqlite: "time_text", postgres: "time", mysql: "time(6)" },
  json: { sqlite: "json_text", postgres: "jsonb", mysql: "json" },
  bytes: { sqlite: "blob", postgres: "bytea", mysql: "longblob" },
} as const;

/** The SQL type that stores a declared type, if this database has one. */
export function sqlType(type: DataType, family: Family): string | undefined {
  const { kind, length, values } = type;
  if (kind === "native" || kind === "unknown") return type.native?.[family];
  if (kind === "decimal") {
    const name = family === "postgres" ? "numeric" : family === "sqlite" && isWide(type) ? "decimal_text" : "decimal";
    return `${name}(${type.precision},${type.scale})`;
  }
  if (length) return `varchar(${length})`;
  return values && family === "mysql" ? "varchar(255)" : TYPES[kind][family];
}

export function collationOf({ kind }: DataType, family: Family): string | undefined {
  if (family === "postgres") return kind === "text" ? "C" : undefined;
  return family === "mysql" && (kind === "text" || kind === "uuid") ? MYSQL_COLLATION : undefined;
}

/** The bytes that a column takes in a MySQL key. */
export function keyBytes({ type, kind, precision = 0 }: ColumnSnapshot): number {
  if (/^(\w*(text|blob)|json)\b/i.test(type)) return Infinity;
  const length = /char\((\d+)\)/i.exec(type)?.[1];
  return length ? 4 * Number(length) : kind === "decimal" ? Math.ceil(precision / 2) + 1 : 8;
}
