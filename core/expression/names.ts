import type { Dialect } from "../contracts/dialect.ts";
import type { TableTerm } from "../contracts/tree.ts";
import { fail } from "../errors.ts";
import { isText } from "./scalar-types.ts";

/** The key of a table's own metadata, so that a column may have any name. */
export const SOURCE: unique symbol = /* @__PURE__ */ Symbol.for("selvedge.source");

/** Postgres would cut a longer name short without a word, and two names could then become one. */
export function checkName(name: string): string {
  return isText(name) && name && (name.length < 22 || new TextEncoder().encode(name).length < 64)
    ? name
    : fail("INVALID_SCHEMA", "A table, column or alias name must be 1 to 63 bytes of text without NUL. Rename it.");
}

export const snakeCase = (key: string): string =>
  key.replace(/(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])/g, "_").toLowerCase();

/** A stored table's quoted name, after its schema's if it has one. */
export function quoteTable(dialect: Dialect, { name, options }: TableTerm): string {
  const schema = options?.[dialect.family]?.schema;
  return (schema ? `${dialect.quote(schema)}.` : "") + dialect.quote(name);
}
