import type { Dialect, Parameter } from "../../contracts/dialect.ts";
import { fail } from "../../errors.ts";
import { isWide } from "../../expression/data-type.ts";
import { byteLength, hex, quoteText, quoteWith } from "../../text.ts";
import { rewritePattern } from "../pattern.ts";
import { assert, convertDecimal, fitColumn, sortKey } from "./decimal.ts";
import { sqliteExtras } from "./extras.ts";
import { inList } from "./lists.ts";

/** SQLite's time to prepare a statement grows with the square of its numbered placeholders. */
const NUMBERED = 100;

/** A bare `?` is one past the highest so far. The marks are made of NUL, which no name or raw fragment may hold. */
function unnumber(sql: string): string {
  let highest = 0;
  return sql.replace(/\0(\d+)\0/g, (_, position: string) => {
    const next = +position === highest + 1;
    highest = Math.max(highest, +position);
    return next ? "?" : `?${position}`;
  });
}

const toGlob = (pattern: string): string =>
  rewritePattern(
    pattern,
    (mark) => (mark === "%" ? "*" : "?"),
    (character) => ("*?[".includes(character) ? `[${character}]` : character),
  );

/**
 * The SQL of libSQL, Turso and D1.
 *
 * @example
 * select().from(users).toSQL(sqlite).sql;
 */
export const sqlite: Dialect = {
  family: "sqlite",
  fullJoin: true,
  locking: false,
  noLimit: "-1",
  quote: (name) => quoteWith('"', name),
  literal: (value) =>
    typeof value === "string" ? quoteText(value) : value instanceof Uint8Array ? `x'${hex(value)}'` : `${value}`,
  placeholder: (position) => (position > NUMBERED ? `\0${position}\0` : `?${position}`),
  statement: (sql, params) => ({
    sql: params.length > NUMBERED ? unnumber(sql) : sql,
    params: params as readonly Parameter[],
  }),
  // Both transports send every number as a float, and a bigint is exact only as text.
  typed: (sql, { kind }, inferred) =>
    kind === "bigint" || (!inferred && (kind === "integer" || kind === "boolean"))
      ? `cast(${sql} as integer)`
      : !inferred && kind === "real"
        ? `cast(${sql} as real)`
        : sql,
  output: (sql, type) => (type.kind === "bigint" ? `cast(${sql} as text)` : sql),
  sortable: (sql, type) => (isWide(type) ? sortKey(sql) : sql),
  convert: (sql, from, to) => (to.kind === "decimal" ? convertDecimal(sql, from, to) : sql),
  fit: fitColumn,
  order: (sql, descending, nullsFirst) =>
    sql + (descending ? " desc" : "") + (nullsFirst === descending ? ` nulls ${nullsFirst ? "first" : "last"}` : ""),
  inList,
  // LIKE ignores case here, and D1 limits the length of a pattern, so plain text is searched without one.
  match(sql, mode, { patternBytes = 50_000 }, bind) {
    const text = bind((given) => {
      if (mode !== "like") return given;
      const glob = toGlob(given);
      return byteLength(glob) <= patternBytes
        ? glob
        : fail("LIMIT_EXCEEDED", `A like pattern can have ${patternBytes} bytes here. Use contains() or startsWith().`);
    });
    if (mode === "like") return `(${sql} glob ${text})`;
    if (mode === "contains") return `(instr(${sql}, ${text}) > 0)`;
    // No character starts with the byte F8, so that bound lies above all texts with this start.
    // Written out, the text is in a check or an index, which must stay as snapshots have it.
    const below = /^['(]/.test(text) ? "" : ` and ${sql} < (${text} || x'f8')`;
    if (mode === "startsWith") return `(${sql} >= ${text}${below} and instr(${sql}, ${text}) = 1)`;
    return `(substr(${sql}, length(${sql}) - length(${text}) + 1) = ${text})`;
  },
  lower: (sql) => `lower(${sql})`,
  now: (kind) => `strftime('%Y-%m-%d${kind === "date" ? "" : "T%H:%M:%fZ"}', 'now')`,
  assert,
  extras: sqliteExtras,
};
