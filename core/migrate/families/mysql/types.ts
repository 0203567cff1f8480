import { MYSQL_COLLATION } from "../../../dialects/mysql/dialect.ts";
import { hex, quoteText } from "../../../text.ts";
import { strictMisfit } from "../../model/conversions.ts";
import type { Types } from "../../model/engine.ts";
import { classify, type Rules, UNFIT_FOR_FILE } from "../../model/native-types.ts";

const NAMES = {
  integer: "bigint",
  bigint: "bigint",
  real: "double",
  text: "longtext",
  uuid: "char(36)",
  boolean: "boolean",
  timestamp: "datetime(3)",
  date: "date",
  time: "time(6)",
  json: "json",
  bytes: "longblob",
};

const RULES: Rules = [
  [/^(tiny|small|medium)?int\b/, "integer"],
  [/^bigint\b/, "bigint"],
  [/^(float|double)\b/, "real"],
  [/^decimal\b/, "decimal"],
  [/^((var)?char|(tiny|medium|long)?text)\b/, "text"],
  [/^(datetime|timestamp)$/, "timestamp"],
  [/^date$/, "date"],
  [/^time$/, "time"],
  [/^json$/, "json"],
  [/^((var)?binary|(tiny|medium|long)?blob)$/, "bytes"],
];

/** MariaDB stores an expression as text, and does not escape a string that it was given as `_utf8mb4 x'...'`. */
const asHex = (text: string): string => `convert(x'${hex(new TextEncoder().encode(text))}' using utf8mb4)`;

/** A string where MySQL takes no expression, written as its catalogue writes it. */
export const quoteString = (text: string): string =>
  quoteText(text.replaceAll("\\", "\\\\")).replaceAll("\n", "\\n").replaceAll("\r", "\\r");

export const types: Types = {
  sqlType({ kind, length, precision, scale, values, native }) {
    if (kind === "native" || kind === "unknown") return native?.mysql;
    if (kind === "decimal") return `decimal(${precision},${scale})`;
    return length || values ? `varchar(${length ?? 255})` : NAMES[kind];
  },
  columnOptions: "type collation virtual comment identity onUpdate clauses",
  expand(native, { values }) {
    if (native.type?.toLowerCase() !== "enum") return native;
    return { ...native, type: values && `enum(${values.map(quoteString).join(",")})` };
  },
  collationOf: ({ kind }) => (kind === "text" || kind === "uuid" ? MYSQL_COLLATION : undefined),
  classify(type, collation) {
    if (/^tinyint\(1\)$/i.test(type)) return { kind: "boolean" };
    return /^char\(36\)$/i.test(type) && collation?.endsWith("_bin") ? { kind: "uuid" } : classify(type, RULES);
  },
  storedLiteral: (sql, value) => (sql.search(UNFIT_FOR_FILE) < 0 && !sql.startsWith("_") ? sql : asHex(`${value}`)),
  defaultValue(stored, { kind }) {
    // MariaDB shows an emoji in a plain default as "?".
    if (typeof stored === "string" && /[\u{10000}-\u{10FFFF}]/u.test(stored)) return asHex(stored);
    return kind === "decimal" ? `${stored}` : undefined;
  },
  keyForm: ({ precision, scale }) => `${precision},${scale}`,
  misfit: (sql, from, to) => strictMisfit(sql, from, to, "not regexp"),
};
