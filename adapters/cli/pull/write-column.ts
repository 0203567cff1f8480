import { snakeCase } from "../../../core/expression/names.ts";
import { ENGINES } from "../../../core/migrate/families/engines.ts";
import type { ColumnSnapshot } from "../../../core/migrate/index.ts";
import { literalOf } from "../../../core/migrate/model/canonical.ts";
import { literal } from "../source-code.ts";
import { PULL_RULES } from "./families.ts";
import type { Module, PulledTable } from "./module.ts";

/** The column function that reads a column, or the codec that does on top of `text()`. */
export function readerOf({ timeForms }: Module, column: ColumnSnapshot) {
  const form = timeForms.get(column);
  if (form === undefined) return column.kind;
  return form === "iso" ? "timestamp" : form === "other" ? "native" : form;
}

function writeType(module: Module, table: PulledTable, column: ColumnSnapshot): string {
  const reader = readerOf(module, column);
  const { values, length, precision, scale, type } = column;
  if (reader === "sqlDateTime" || reader === "rfc3339") return `${module.call("text")}.codec(${module.use(reader)})`;
  if (reader === "decimal") return module.call(reader, precision, scale);
  if (values) return module.call("enumeration", `[${values.map(literal).join(", ")}]`);
  if (reader === "text" && length) return module.call("varchar", length);
  if (reader !== "native") return module.call(reader);
  const item = PULL_RULES[module.family].arrayItems?.get(type);
  if (item) return module.call("postgresArray", module.call(item));
  if (module.timeForms.has(column)) {
    module.note(
      table,
      `${literal(column.name)} holds numbers, or times in several forms, and is read as it is stored.`,
    );
  }
  module.use("custom");
  return `native(${literal(type)})`;
}

/** A default as a JavaScript value, where it is one that the column takes. */
function defaultValue(module: Module, column: ColumnSnapshot, sql: string): string | undefined {
  const text = literalOf(sql, ENGINES[module.family].grammar);
  if (text === undefined) return undefined;
  const isInteger = /^-?(0|[1-9]\d*)$/.test(text);
  switch (readerOf(module, column)) {
    case "integer":
      return isInteger && Number.isSafeInteger(+text) ? text : undefined;
    case "bigint":
      return isInteger && BigInt.asIntN(64, BigInt(text)) === BigInt(text) ? `${text}n` : undefined;
    case "real":
      return /^-?\d{1,9}(\.\d{1,6})?$/.test(text) ? `${+text}` : undefined;
    case "decimal":
      return new RegExp(`^-?\\d+(\\.\\d{0,${column.scale}})?(?<!\\.)$`).test(text) ? literal(text) : undefined;
    case "boolean":
      return /^(1|true)$/.test(text) ? "true" : /^(0|false)$/.test(text) ? "false" : undefined;
    case "text": {
      const fits = column.values?.includes(text) ?? text.length <= (column.length ?? Infinity);
      return fits && sql.includes("'") && !/^\(?x'/i.test(sql) ? literal(text) : undefined;
    }
    default:
      return undefined;
  }
}

/** A column's definition, without its unique key and its foreign key. */
export function writeColumn(module: Module, table: PulledTable, column: ColumnSnapshot): string {
  const { name, generated, default: given } = column;
  const { primaryKey, foreignKeys } = table;
  const isKey = primaryKey?.columns.length === 1 && primaryKey.columns[0] === name;
  // SQLite numbers any `integer primary key`. Where Selvedge made the table, or a parent gives the key, that is not meant.
  const numbered =
    column.rowid && !primaryKey?.name?.endsWith("_pkey") && !foreignKeys.some(({ columns }) => columns.includes(name));
  const parts = [writeType(module, table, column)];
  if (snakeCase(table.keys.get(name) as string) !== name) parts.push(`named(${literal(name)})`);
  if (isKey) parts.push("primaryKey()");
  else if (column.notNull) parts.push("notNull()");
  if (isKey && (column.autoIncrement || numbered)) parts.push("autoIncrement()");
  else if (generated) parts.push(`generatedAs(() => ${module.sql(generated)})`);
  else if (column.defaultNow && /^(timestamp|date)$/.test(readerOf(module, column))) parts.push("defaultNow()");
  else if (given !== undefined) parts.push(`default(${defaultValue(module, column, given) ?? module.sql(given)})`);
  if (column.extra) module.note(table, `a schema cannot declare ${literal(column.extra)} of ${literal(name)}.`);
  return parts.join(".");
}
