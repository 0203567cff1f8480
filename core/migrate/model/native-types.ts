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
  [/^tinyint\(1\)$/, "boolean"],
  // MariaDB adds a display width.
  [/^(\w*int|integer|year)\(\d+\)/, "$1"],
  [/\s/g, ""],
];

/** One spelling for each type. The members of an enum stay as they are. */
export function spelling(type: string): string {
  const [, name = "", members = ""] = /^([^']*)(.*)$/s.exec(type) ?? [];
  const standard = SPELLINGS.reduce((text, [pattern, other]) => text.replace(pattern, other), name.toLowerCase());
  return standard + members.replaceAll("', '", "','");
}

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

/** Whether a column's function gives the right values for a type. */
function reads(stored: ColumnSnapshot, ours: ColumnSnapshot, loose: boolean): boolean {
  const isTime = ({ kind }: ColumnSnapshot): boolean => kind === "timestamp" || kind === "date";
  if (stored.kind === "native") return true;
  if (isWhole(ours)) {
    if (stored.kind === "integer") return ours.kind === "integer" || loose;
    return stored.kind === "bigint" || stored.kind === "boolean" || (loose && isTime(stored) && !!ours.codec);
  }
  if (
    loose &&
    (isTime(ours) ? isTime(stored) : ours.kind === "text" && /^(text|timestamp|date|time|json|uuid)$/.test(stored.kind))
  )
    return true;
  return compatible(stored, ours, loose);
}

/**
 * A declared type at the size that the column's function gives, or `undefined` if that function cannot read it. So an
 * edit to the function alone is an edit to the column.
 */
export function fitDeclared(
  declared: string,
  ours: ColumnSnapshot,
  stored: (type: string) => Stored,
  loose: boolean,
): string | undefined {
  const { length, precision, scale } = ours;
  const was = stored(declared);
  const resized =
    (length && was.length && was.length !== length) ||
    (precision && was.precision && `${[was.precision, was.scale]}` !== `${[precision, scale]}`);
  const type = resized ? declared.replace(/\([\d\s,]+\)/, `(${length ?? [precision, scale]})`) : declared;
  return reads({ name: ours.name, type, ...stored(type) }, ours, loose) ? type : undefined;
}

/** The least and the greatest value of a whole type. */
export function rangeOf({ type }: ColumnSnapshot): [least: number, greatest: number] {
  const name = spelling(type);
  const bits = { bool: 8, tiny: 8, smal: 16, medi: 24, inte: 32 }[name.slice(0, 4)] ?? 64;
  return /unsigned|zerofill/.test(name) ? [0, 2 ** bits] : [-(2 ** (bits - 1)), 2 ** (bits - 1)];
}
