import { isWide } from "../../../expression/data-type.ts";
import type { Types } from "../../model/engine.ts";
import { classify, type Rules, UNFIT_FOR_FILE } from "../../model/native-types.ts";
import { misfit } from "./conversions.ts";

// A name that holds "text" gives text affinity, and the rest of it tells introspection the kind.
const NAMES = {
  integer: "integer",
  bigint: "bigint",
  real: "real",
  text: "text",
  uuid: "uuid_text",
  boolean: "boolean",
  timestamp: "timestamp_text",
  date: "date_text",
  time: "time_text",
  json: "json_text",
  bytes: "blob",
};

const RULES: Rules = [
  [/^bool(ean)?$/, "boolean"],
  [/^(datetime|timestamp(_text|tz)?)$/, "timestamp"],
  [/^date(_text)?$/, "date"],
  [/^time(_text)?$/, "time"],
  [/^uuid(_text)?$/, "uuid"],
  [/^json(_text)?$/, "json"],
  [/^(decimal(_text)?|numeric)$/, "decimal"],
  // From here on, SQLite's own rules of affinity.
  [/big ?int|int8/, "bigint"],
  [/int/, "integer"],
  [/char|clob|text/, "text"],
  [/blob/, "bytes"],
  [/real|floa|doub/, "real"],
];

export const types: Types = {
  sqlType(type, autoIncrement) {
    const { kind, length } = type;
    // Only this spelling makes a key count by itself.
    if (autoIncrement) return "integer";
    if (kind === "native" || kind === "unknown") return type.native?.sqlite;
    if (kind === "decimal") return `${isWide(type) ? "decimal_text" : "decimal"}(${type.precision},${type.scale})`;
    return length ? `varchar(${length})` : NAMES[kind];
  },
  columnOptions: "type collation virtual rowid nullableKey unique",
  inTable(column, options) {
    // A strict table takes only these four.
    if (!options?.includes("strict") || column.kind === "native") return undefined;
    if (column.kind === "real" || (column.kind === "decimal" && !isWide(column))) return "real";
    return /^(integer|bigint|boolean)$/.test(column.kind) ? "integer" : column.kind === "bytes" ? "blob" : "text";
  },
  collationOf: () => undefined,
  classify(type) {
    const stored = classify(type, RULES);
    // With numeric affinity a long decimal would be rounded, and with text affinity a short one misordered.
    return stored.kind === "decimal" && isWide(stored) !== /_text/i.test(type) ? { kind: "native" } : stored;
  },
  storedLiteral: (sql) =>
    sql.search(UNFIT_FOR_FILE) < 0
      ? sql
      : `(${sql.replace(UNFIT_FOR_FILE, (mark) => `' || char(${mark.charCodeAt(0)}) || '`)})`,
  defaultValue: () => undefined,
  keyForm: (type) => isWide(type) && type.scale,
  misfit,
};
