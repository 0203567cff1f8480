import type { Dialect, Parameter } from "../../contracts/dialect.ts";
import { fail } from "../../errors.ts";
import { isWide } from "../../expression/data-type.ts";
import { byteLength, hex, quoteText, quoteWith } from "../../text.ts";
import { rewritePattern } from "../pattern.ts";
import { assert, convertDecimal, fitColumn, fromUnits, sortKey, toUnits } from "./decimal.ts";
import { sqliteExtras } from "./extras.ts";

/** Longer lists travel as one JSON value, because D1 takes only 100 parameters. */
const SHORT_LIST = 8;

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

/** SQLite does not promise to read every float in JSON back exactly, so one goes as an integer and a power of two. */
function exactItem(item: Parameter): unknown {
  if (typeof item !== "number") return item instanceof Uint8Array ? { x: hex(item) } : item;
  let whole = item;
  let power = 0;
  for (; whole % 1; power--) whole *= 2;
  for (; !Number.isSafeInteger(whole); power++) whole /= 2;
  return [whole, power];
}

/** Selects the items of `exactItem`. Not every build has pow(), so it shifts by 62 bits at a time. */
const exactList = (list: string): string =>
  `with recursive _l(v, p) as (select case type when 'array' then 1.0 * (value ->> 0) when 'object' then unhex(value ->> 'x') else value end, iif(type = 'array', value ->> 1, 0) from json_each(${list}) union all select iif(p > 0, v * (1 << min(p, 62)), v / (1 << min(-p, 62))), p - max(-62, min(p, 62)) from _l where p) select v from _l where not p`;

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
  inList(sql, type, size, bind) {
    const { kind, scale = 0 } = type;
    if ((size ?? Infinity) <= SHORT_LIST) return undefined;
    if (kind === "real" || kind === "native") {
      return `(${sql} in (${exactList(bind((items) => JSON.stringify(items.map(exactItem))))}))`;
    }
    const item =
      kind === "bytes"
        ? "unhex(value)"
        : kind === "bigint"
          ? "cast(value as integer)"
          : kind === "decimal" && !isWide(type)
            ? fromUnits(toUnits("value", scale), scale)
            : "value";
    const list = bind((items) => JSON.stringify(items.map((one) => (one instanceof Uint8Array ? hex(one) : one))));
    return `(${sql} in (select ${item} from json_each(${list})))`;
  },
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
    if (mode === "startsWith") return `(${sql} >= ${text} and instr(${sql}, ${text}) = 1)`;
    return `(substr(${sql}, length(${sql}) - length(${text}) + 1) = ${text})`;
  },
  lower: (sql) => `lower(${sql})`,
  now: (kind) => `strftime('%Y-%m-%d${kind === "date" ? "" : "T%H:%M:%fZ"}', 'now')`,
  assert,
  extras: sqliteExtras,
};
