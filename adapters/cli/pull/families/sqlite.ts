import type { ColumnSnapshot } from "../../../../core/migrate/index.ts";
import type { PullRules } from "./rules.ts";

const isTime = ({ kind, type }: ColumnSnapshot): boolean => /^(timestamp|date)$/.test(kind) && !/_text$/i.test(type);

/** Any column can hold any value. And times are compared as text, so each must be written in the form that its rows have. */
function readerOf(column: ColumnSnapshot, cell: string): string | undefined {
  const { kind, precision = 0, scale = 0 } = column;
  if (/_text\b/i.test(column.type) || kind === "native" || column.rowid || column.autoIncrement) return undefined;
  const isText = `typeof(${cell}) = 'text'`;
  const whole = `when typeof(${cell}) = 'integer' then iif(${cell} between ${Number.MIN_SAFE_INTEGER} and ${Number.MAX_SAFE_INTEGER}, 'integer', 'bigint')`;
  const time = `when not ${isText} then 'native' when ${cell} = datetime(${cell}) then 'sqlDateTime'
    when ${cell} = strftime('%Y-%m-%dT%H:%M:%fZ', ${cell}) then 'timestamp'
    when ${cell} = strftime('%Y-%m-%dT%H:%M:%SZ', ${cell}) then 'rfc3339' when ${cell} = date(${cell}) then 'date'`;
  const number = `typeof(${cell}) in ('integer', 'real')`;
  const fits = (condition: string): string => `when ${condition} then '${kind}'`;
  const cases = {
    integer: whole,
    bigint: fits(`typeof(${cell}) = 'integer'`),
    boolean: `${fits(`typeof(${cell}) = 'integer' and ${cell} in (0, 1)`)} ${whole}`,
    real: fits(`${number} and abs(${cell}) < 9e999`),
    decimal: fits(`${number} and round(${cell}, ${scale}) = ${cell} and abs(${cell}) < 1e${precision - scale}`),
    text: fits(isText),
    uuid: fits(`${cell} glob '????????-????-????-????-????????????' and ${cell} not glob '*[^0-9a-f-]*'`),
    json: fits(`${number} or ${isText} and json_valid(${cell}) and ${cell} <> 'null'`),
    bytes: fits(`typeof(${cell}) = 'blob'`),
    time: fits(`${cell} = time(${cell})`),
    timestamp: time,
    date: time,
  };
  return `case ${cases[kind]} else 'native' end`;
}

export const sqliteRules: PullRules = {
  native: `custom<string | number | Uint8Array>({
    type: { sqlite: type },
    encode: (value) => value,
    decode: (raw) => (typeof raw === "bigint" ? String(raw) : (raw as string | number | Uint8Array)),
  })`,
  tidy: (type) => (/^(integer|bigint|real|text|blob|boolean)$/i.test(type) ? type.toLowerCase() : type),
  keepsSpelling: true,
  readerOf,
  guess(column) {
    const { kind, default: given = "" } = column;
    if (!isTime(column)) return undefined;
    if (/%fZ/.test(given)) return "timestamp";
    if (/%SZ/.test(given)) return "rfc3339";
    if (/unixepoch|julianday|%s/.test(given)) return "native";
    return kind === "date" && !/current_timestamp|datetime/i.test(given) ? "date" : "sqlDateTime";
  },
  misleads: (column) => !/%fZ/.test(column.default ?? ""),
  tableOptions: ({ options = "" }, primaryKey) => ({
    primaryKey,
    strict: options.includes("strict"),
    withoutRowid: options.includes("rowid"),
  }),
};
