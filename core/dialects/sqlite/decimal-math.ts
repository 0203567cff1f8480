import type { DataType } from "../../contracts/data-type.ts";
import type { Writer } from "../../contracts/writer.ts";
import { fail } from "../../errors.ts";
import { DOUBLE_DIGITS, isWhole, isWide } from "../../expression/data-type.ts";
import type { Expression } from "../../expression/expression.ts";
import { assert, DECIMAL_MARK, fromUnits, toUnits } from "./decimal.ts";

// Decimal arithmetic for SQLite, in 64-bit integers. SQLite turns an integer that overflows into a float, and a
// float stays one through every later step, so one check at the end covers a whole calculation.

/** A wide decimal as its whole part and its fraction's units. Either can be negative, and the fraction can pass 1. */
export type Parts = readonly [whole: string, fraction: string];

/** How a computed decimal is written for the next step, which spares formatting it and reading it back. */
interface Unformatted {
  readonly units?: (writer: Writer) => string;
  readonly parts?: (writer: Writer) => Parts;
}

export const unformatted: WeakMap<Expression, Unformatted> = /* @__PURE__ */ new WeakMap();

const power = (exponent: number): string =>
  exponent > 18
    ? fail("UNSUPPORTED", "SQLite cannot compute with more than 18 decimals exactly. Compute this in JavaScript.")
    : `1${"0".repeat(exponent)}`;

export const shifted = (units: string, places: number): string => (places ? `(${units} * ${power(places)})` : units);

const onlyIf = (condition: string, value: string): string =>
  `(${value} * ${assert(`coalesce(${condition}, 1)`, DECIMAL_MARK)})`;

/** A cast saturates instead of failing. */
const readInteger = (text: string): string =>
  onlyIf(`cast(${text} as integer) between -9e18 and 9e18`, `cast(${text} as integer)`);

function nested<T>(w: Writer, write: (writer: Writer) => T): T {
  w.enter();
  const written = write(w);
  w.leave("");
  return written;
}

/** The value as a whole number of units of the given scale, which is at least its own. */
export function unitsOf(w: Writer, expression: Expression, scale: number = expression.type.scale ?? 0): string {
  const { type } = expression;
  const own = type.scale ?? 0;
  const ready = unformatted.get(expression)?.units;
  const sql = ready ? nested(w, ready) : w.write(expression);
  const units =
    ready || isWhole(type)
      ? sql
      : isWide(type)
        ? readInteger(`replace(${sql}, '.', '')`)
        : `cast(${toUnits(sql, own)} as integer)`;
  return shifted(units, scale - own);
}

export function partsOf(w: Writer, expression: Expression, scale: number): Parts {
  const own = expression.type.scale ?? 0;
  const ready = unformatted.get(expression);
  let parts: Parts;
  if (ready?.parts) parts = nested(w, ready.parts);
  else if (isWide(expression.type) && !ready) {
    const sql = w.write(expression);
    parts = [readInteger(sql), own ? `(iif(${sql} glob '-*', -1, 1) * cast(substr(${sql}, -${own}) as integer))` : "0"];
  } else parts = split(unitsOf(w, expression), own);
  return [parts[0], shifted(parts[1], scale - own)];
}

const split = (units: string, scale: number): Parts => [`(${units} / ${power(scale)})`, `(${units} % ${power(scale)})`];

/** Sums each part. A long fraction is summed in two halves, since ten of them could overflow. */
export function sumParts([whole, fraction]: Parts, scale: number, sum: (sql: string) => string): Parts {
  if (scale <= 9) return [sum(whole), sum(fraction)];
  const [high, low] = split(fraction, 9).map(sum) as [string, string];
  const [carry, rest] = split(high, scale - 9);
  return [`(${sum(whole)} + ${carry})`, `(${shifted(rest, 9)} + ${low})`];
}

export function formatParts([whole, fraction]: Parts, scale: number): string {
  const one = power(scale);
  const positive = `((${fraction} % ${one} + ${one}) % ${one})`;
  const floor = `(${whole} + (${fraction} - ${positive}) / ${one})`;
  const print = (sign: string, left: string, right: string): string =>
    scale ? `printf('${sign}%d.%0${scale}d', ${left}, ${right})` : `printf('${sign}%d', ${left})`;
  const negative = print("-", `-${floor} - (${positive} > 0)`, `(${one} - ${positive}) % ${one}`);
  return `(case ${onlyIf(`typeof(${floor}) <> 'real'`, floor)} >= 0 when 1 then ${print("", floor, positive)} when 0 then ${negative} end)`;
}

/** Units in the stored form of a type. `certain` says that they cannot be too many for it. */
export function formatUnits(units: string, type: DataType, certain = false): string {
  const { scale = 0 } = type;
  if (isWide(type)) return formatParts(split(units, scale), scale);
  const exact = `typeof(${units}) <> 'real' and abs(${units}) < 1e${DOUBLE_DIGITS}`;
  return fromUnits(certain ? units : onlyIf(exact, units), scale);
}

/** `dividend * 10^places / divisor`, with a half rounded away from zero. NULL when the divisor is 0. */
export function quotient(dividend: string, divisor: string, places: number): string {
  const twiceRest = `${shifted(`(${dividend} % ${divisor})`, places)} * 2 / ${divisor}`;
  return `(${shifted(`(${dividend} / ${divisor})`, places)} + (${twiceRest} + sign(${twiceRest})) / 2)`;
}
