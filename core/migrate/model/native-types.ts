import type { ColumnSnapshot } from "./snapshot.ts";

export type Stored = Pick<ColumnSnapshot, "kind" | "length" | "precision" | "scale">;
/** The kind of each type, by its name without a size. The first that matches holds. */
export type Rules = readonly (readonly [RegExp, Stored["kind"]])[];

/** The column function that reads a database's type. */
export function classify(type: string, rules: Rules): Stored {
  const lower = type.toLowerCase();
  const [size, scale = 0] = /\(([\d\s,]+)\)/.exec(lower)?.[1]?.split(",").map(Number) ?? [];
  const name = lower.replace(/\s*\(.*\)/s, "");
  const kind = rules.find(([pattern]) => pattern.test(name))?.[1] ?? "native";
  if (kind === "text") return { kind, length: size && size <= 16383 ? size : undefined };
  if (kind !== "decimal") return { kind };
  return size && size <= 65 && scale <= Math.min(size, 30) ? { kind, precision: size, scale } : { kind: "native" };
}

/** What a file would alter, or its reader take for the start of a section: a carriage return, and a line like `-- down`. */
export const UNFIT_FOR_FILE = /\r|\n(?=\s*--)/g;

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
