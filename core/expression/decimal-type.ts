import type { DataType } from "../contracts/data-type.ts";
import { DOUBLE_DIGITS } from "./data-type.ts";
import { FAMILIES } from "./families.ts";

/** How a database writes nearly every decimal: no leading zero, and no sign before a zero. */
const USUAL = /^(?:0|-?[1-9]\d*)(?:\.\d+)?$/;

/** The one spelling of a decimal at this scale, or `undefined` if a digit would be lost. */
function canonical(text: string, integerDigits: number, scale: number): string | undefined {
  const match = /^([+-]?)(\d+)(?:\.(\d+))?$/.exec(text);
  if (!match) return undefined;
  const [, sign, digits = "", fraction = ""] = match;
  const whole = digits.replace(/^0+/, "");
  if (whole.length > integerDigits || /[1-9]/.test(fraction.slice(scale))) return undefined;
  const magnitude = (whole || "0") + (scale ? `.${fraction.padEnd(scale, "0").slice(0, scale)}` : "");
  return sign === "-" && /[1-9]/.test(magnitude) ? `-${magnitude}` : magnitude;
}

export function decimalType(precision: number, scale: number): DataType {
  return {
    kind: "decimal",
    holds: `a decimal string with at most ${precision - scale} digits before the point and ${scale} after it`,
    precision,
    scale,
    encode(value, family) {
      const text = typeof value === "string" ? canonical(value, precision - scale, scale) : undefined;
      return text && FAMILIES[family].doubleDecimals && precision <= DOUBLE_DIGITS ? Number(text) : text;
    },
    decode(raw) {
      if (
        typeof raw === "string" &&
        USUAL.test(raw) &&
        (scale ? raw[raw.length - scale - 1] === "." : !raw.includes("."))
      )
        return raw;
      if (typeof raw !== "number") return canonical(`${raw}`, Infinity, scale);
      // Float noise from raw SQL is rounded away; a real further digit is not.
      const units = Math.abs(raw) * 10 ** scale;
      return units < 10 ** DOUBLE_DIGITS && Math.abs(units - Math.round(units)) <= 1e-3 + units * 4e-16
        ? canonical(raw.toFixed(scale), Infinity, scale)
        : undefined;
    },
  };
}
