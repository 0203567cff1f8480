import type { DataType } from "../../contracts/data-type.ts";
import { DOUBLE_DIGITS, isWide } from "../../expression/data-type.ts";

// SQLite has no decimal type. A narrow decimal is the double nearest to it, and is computed on as a whole number of
// its smallest units, which is exact. A wide one is text in its one spelling.

export const assert = (sql: string, mark: string): string =>
  `json_extract('[1]', case when ${sql} then '$[0]' else ${mark} end)`;

export const DECIMAL_MARK = "'selvedge:decimal'";

export const toUnits = (sql: string, scale: number): string => `round(${sql} * 1e${scale})`;

/** Fails the statement if a double could have lost one of the digits. */
export const checkedUnits = (units: string): string =>
  `(${units} * ${assert(`coalesce(abs(${units}) < 1e${DOUBLE_DIGITS}, 1)`, DECIMAL_MARK)})`;

/** Adding zero turns a negative zero into zero. */
export const fromUnits = (units: string, scale: number): string => `(${units} / 1e${scale} + 0)`;

export function convertDecimal(sql: string, from: DataType, to: DataType): string {
  const { scale = 0 } = to;
  const whole = from.kind === "integer" || from.kind === "bigint";
  const fromScale = whole ? 0 : from.scale;
  const widens = fromScale !== undefined && fromScale <= scale;
  const print = (number: string, places: number): string =>
    `(case when ${sql} is not null then printf('%.${places}f', ${number}) end)`;
  if (isWide(to) && widens) {
    const zeros = "0".repeat(scale - fromScale);
    const text = whole || isWide(from) ? sql : print(sql, fromScale);
    return zeros || whole ? `(${text} || '${!fromScale && zeros ? "." : ""}${zeros}')` : text;
  }
  if (widens && !isWide(from) && !whole) return sql;
  // A half is rounded away from zero only if it is exactly a half, so fewer decimals are reached through the units.
  const units =
    fromScale === undefined || widens
      ? checkedUnits(toUnits(sql, scale))
      : `round(${checkedUnits(toUnits(sql, fromScale))} / 1e${fromScale - scale})`;
  const number = fromUnits(units, scale);
  return isWide(to) ? print(number, scale) : number;
}

/** SQLite would store a number with too many digits, or in a form that no comparison then matches. */
export function fitColumn(sql: string, type: DataType): string {
  const { length, precision, scale = 0 } = type;
  const checked = (fits: string, value = sql): string =>
    `(case when ${assert(`coalesce(${fits}, 1)`, DECIMAL_MARK)} then ${value} end)`;
  if (!precision) return length ? checked(`length(${sql}) <= ${length}`) : sql;
  if (isWide(type)) {
    const spelt = `typeof(_v) = 'text' and instr(_v || '.', '.') = length(_v) - ${scale || "(-1)"}`;
    const fits = `_v is null or ${spelt} and length(ltrim(_v, '-0')) <= ${precision + (scale && 1)}`;
    return `(select ${checked(fits, "_v")} from (select ${sql} as _v))`;
  }
  const units = toUnits(sql, scale);
  return checked(`abs(${units}) < 1e${precision}`, fromUnits(units, scale));
}

/** Text that sorts as the number does: padded to one width, and with a negative number's digits reversed in rank. */
export function sortKey(sql: string): string {
  const pad = (digits: string): string => `substr(printf('%.70c', '0') || ${digits}, -70)`;
  const reversed = [..."jihgfedcba"].reduce(
    (text, letter, digit) => `replace(${text}, '${digit}', '${letter}')`,
    pad(`substr(${sql}, 2)`),
  );
  return `(case when ${sql} glob '-*' then '-' || ${reversed} else '0' || ${pad(sql)} end)`;
}
