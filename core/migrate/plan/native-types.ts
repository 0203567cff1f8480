import type { Family } from "../../contracts/dialect.ts";
import { DOUBLE_DIGITS } from "../../expression/data-type.ts";
import type { ColumnSnapshot } from "./snapshot.ts";

type Stored = Pick<ColumnSnapshot, "kind" | "length" | "precision" | "scale">;
type Rules = readonly (readonly [RegExp, Stored["kind"]])[];

const RULES: Record<Family, Rules> = {
  sqlite: [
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
  ],
  postgres: [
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
  ],
  mysql: [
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
  ],
};

/** The column function that reads a database's type. */
export function classify(type: string, collation: string | undefined, family: Family): Stored {
  const lower = type.toLowerCase();
  const [size, scale = 0] = /\(([\d\s,]+)\)/.exec(lower)?.[1]?.split(",").map(Number) ?? [];
  const name = lower.replace(/\s*\(.*\)/s, "");
  if (family === "mysql" && lower === "tinyint(1)") return { kind: "boolean" };
  if (family === "mysql" && lower === "char(36)" && collation?.endsWith("_bin")) return { kind: "uuid" };
  const kind = RULES[family].find(([pattern]) => pattern.test(name))?.[1] ?? "native";
  if (kind === "text") return { kind, length: size && size <= 16383 ? size : undefined };
  if (kind !== "decimal") return { kind };
  // With numeric affinity SQLite would round a long decimal, and with text affinity misorder a short one.
  const exact = family !== "sqlite" || (size ?? 0) > DOUBLE_DIGITS === name.endsWith("_text");
  return size && size <= 65 && scale <= Math.min(size, 30) && exact
    ? { kind, precision: size, scale }
    : { kind: "native" };
}

const SPELLINGS: readonly (readonly [RegExp, string])[] = [
  [/^(int4?|serial4?)\b/, "integer"],
  [/^(int8|bigserial)\b/, "bigint"],
  [/^int2\b/, "smallint"],
  [/^float8\b/, "double precision"],
  [/^float4\b/, "real"],
  [/^bool\b/, "boolean"],
  [/^decimal\b/, "numeric"],
  [/^varchar\b/, "character varying"],
  [/^char\b/, "character"],
  [/^varbit\b/, "bit varying"],
  [/^(time(?:stamp)?)tz(\(\d\))?/, "$1$2 with time zone"],
  [/ without time zone|"|^public\./g, ""],
  // MariaDB adds a display width.
  [/^(\w*int|integer|year)\(\d+\)/, "$1"],
  [/\s/g, ""],
];

const spelling = (type: string): string =>
  SPELLINGS.reduce((text, [pattern, standard]) => text.replace(pattern, standard), type.toLowerCase());

export const isWhole = ({ kind }: ColumnSnapshot): boolean => kind === "integer" || kind === "bigint";

/**
 * Whether a live column can serve as the declared one. `loose` is for a SQLite table that another tool made, where
 * `text` and `integer` stand for all the types that SQLite lacks.
 */
export function compatible(live: ColumnSnapshot, wanted: ColumnSnapshot, loose: boolean): boolean {
  if (spelling(live.type) === spelling(wanted.type) || (isWhole(live) && isWhole(wanted))) return true;
  if (wanted.kind === "boolean" && isWhole(live)) return loose || /^tinyint/i.test(live.type);
  if (live.kind === "text" && wanted.kind === "uuid")
    return loose || (live.length === 36 && !/^character/.test(live.type));
  if (live.kind === "text" && /^(timestamp|date|time|json)$/.test(wanted.kind)) return loose;
  // A DATETIME holds text in whatever form its writer chose, which a codec such as sqlDateTime reads.
  if (/^(timestamp|date)$/.test(live.kind) && wanted.kind === "text" && !wanted.values) return loose;
  if (live.kind !== wanted.kind || live.kind === "native") return false;
  if (wanted.values) return wanted.values.every((value) => [...value].length <= (live.length ?? Infinity));
  // SQLite keeps to a length only where a check tells it to.
  if (loose && live.kind === "text" && !live.lengthChecked) return true;
  return live.length === wanted.length && live.precision === wanted.precision && live.scale === wanted.scale;
}
