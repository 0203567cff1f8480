import { strictMisfit } from "../../model/conversions.ts";
import type { Types } from "../../model/engine.ts";
import { classify, type Rules, UNFIT_FOR_FILE } from "../../model/native-types.ts";

const NAMES = {
  integer: "bigint",
  bigint: "bigint",
  real: "double precision",
  text: "text",
  uuid: "uuid",
  boolean: "boolean",
  timestamp: "timestamptz(3)",
  date: "date",
  time: "time",
  json: "jsonb",
  bytes: "bytea",
};

const RULES: Rules = [
  [/^(smallint|integer)$/, "integer"],
  [/^bigint$/, "bigint"],
  [/^(real|double precision)$/, "real"],
  [/^numeric$/, "decimal"],
  [/^(text|character( varying)?)$/, "text"],
  [/^uuid$/, "uuid"],
  [/^boolean$/, "boolean"],
  [/^timestamp with(out)? time zone$/, "timestamp"],
  [/^date$/, "date"],
  [/^time without time zone$/, "time"],
  [/^jsonb?$/, "json"],
  [/^bytea$/, "bytes"],
];

export const types: Types = {
  sqlType({ kind, length, precision, scale, native }) {
    if (kind === "native" || kind === "unknown") return native?.postgres;
    if (kind === "decimal") return `numeric(${precision},${scale})`;
    return length ? `varchar(${length})` : NAMES[kind];
  },
  collationOf: ({ kind }) => (kind === "text" ? "C" : undefined),
  classify: (type) => classify(type, RULES),
  storedLiteral: (sql) =>
    sql.search(UNFIT_FOR_FILE) < 0
      ? sql
      : sql.replace(/^e?/, "e").replace(UNFIT_FOR_FILE, (mark) => (mark === "\r" ? "\\r" : "\\n")),
  defaultValue: (stored, { kind }) => (kind === "decimal" ? `${stored}` : undefined),
  keyForm: () => undefined,
  misfit: (sql, from, to) => strictMisfit(sql, from, to, "!~"),
};
