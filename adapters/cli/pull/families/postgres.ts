import { splitName } from "../../../../core/migrate/model/names.ts";
import type { PullRules } from "./rules.ts";

export const postgresRules: PullRules = {
  native: "custom<string>({ type: { postgres: type }, encode: (value) => value, decode: String })",
  arrayItems: new Map([
    ["text[]", "text"],
    ["bigint[]", "bigint"],
    ["boolean[]", "boolean"],
    ["uuid[]", "uuid"],
    ["date[]", "date"],
    ["double precision[]", "real"],
  ]),
  tidy: (type) =>
    type
      .replace(/^character varying/, "varchar")
      .replace(/^character\(/, "char(")
      .replace(/^timestamp(\(\d\))? with time zone/, "timestamptz$1")
      .replace(" without time zone", ""),
  keepsSpelling: true,
  readerOf({ kind }, cell) {
    const ordinary = {
      real: `${cell} > '-infinity' and ${cell} < 'infinity'`,
      decimal: `${cell} <> 'NaN'`,
      timestamp: `${cell} >= '0001-01-01' and ${cell} < '10000-01-01'`,
      date: `${cell} >= '0001-01-01' and ${cell} < '10000-01-01'`,
      time: `${cell} < '24:00'`,
    }[kind as string];
    return ordinary && `case when ${ordinary} then '${kind}' else 'native' end`;
  },
  sampleRows: 10_000,
  misleads: ({ type, default: given = "" }) => type.includes("without") && !/utc/i.test(given),
  tableOptions: ({ name, primaryKey: key, comment, rowSecurity, options }, primaryKey) => ({
    schema: splitName(name)[0],
    primaryKey: key?.extra ? { name: key.name, clauses: key.extra } : primaryKey,
    comment,
    rowSecurity: rowSecurity === "on" || rowSecurity,
    clauses: options,
  }),
};
