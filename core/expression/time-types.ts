import type { DataType } from "../contracts/data-type.ts";
import { FAMILIES } from "./families.ts";

const TIMESTAMP =
  /^1?\d{4}-(?:0[1-9]|1[0-2])-[0-3]\d[ T](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d+)?(?:Z|[+-]\d\d(?::\d\d){0,2}(?: BC)?)?$/;

const twoDigits = (text: string, at: number): number => text.charCodeAt(at) * 10 + text.charCodeAt(at + 1) - 528;

/** Days since 1970. Years are counted from March, so that a leap day ends one. */
function dayNumber(year: number, month: number, day: number): number {
  const y = month > 2 ? year + 400 : year + 399;
  return (
    365 * y + (y >> 2) - ((y / 100) | 0) + ((y / 400) | 0) + (((153 * ((month + 9) % 12) + 2) / 5) | 0) + day - 865_566
  );
}

/**
 * Reads the forms of all three databases; one without an offset is UTC, never the process's zone. It goes by
 * character codes, which is several times faster than capturing groups or `Date.parse`.
 */
function parseTimestamp(raw: unknown): Date | undefined {
  if (typeof raw !== "string" || !TIMESTAMP.test(raw)) return undefined;
  // An offset can carry year 9999 into 10000, and year 1 back into 1 BC, which is year 0 here.
  const start = raw.charCodeAt(4) === 45 ? 0 : 1;
  const written = start * 10_000 + twoDigits(raw, start) * 100 + twoDigits(raw, start + 2);
  const end = raw.charCodeAt(raw.length - 1) === 67 ? raw.length - 3 : raw.length;
  const year = end < raw.length ? 1 - written : written;
  const month = twoDigits(raw, start + 5);
  const day = twoDigits(raw, start + 8);
  const days = dayNumber(year, month, day);
  if (year < 0 || !day || (day > 28 && days >= dayNumber(month > 11 ? year + 1 : year, (month % 12) + 1, 1)))
    return undefined;
  let time =
    (((days * 24 + twoDigits(raw, start + 11)) * 60 + twoDigits(raw, start + 14)) * 60 + twoDigits(raw, start + 17)) *
    1000;
  let at = start + 19;
  if (at < end && raw.charCodeAt(at) === 46) {
    for (let unit = 100; ++at < end && (raw.charCodeAt(at) ^ 48) < 10; unit = (unit / 10) | 0)
      time += (raw.charCodeAt(at) - 48) * unit;
  }
  // "+" and "-" lie on either side of code 44.
  for (let unit = at < end ? (raw.charCodeAt(at) - 44) * 3_600_000 : 0; at + 2 < end; at += 3, unit /= 60) {
    time += twoDigits(raw, at + 1) * unit;
  }
  return new Date(time);
}

/** The character code of a number's digit at this place. */
const digit = (n: number, place = 1): number => 48 + (((n / place) | 0) % 10);

/** As `toISOString`, which took most of the time of a bulk insert. */
function isoText(date: Date): string {
  const year = date.getUTCFullYear();
  const month = date.getUTCMonth() + 1;
  const day = date.getUTCDate();
  const time = (date.getTime() - Math.floor(date.getTime() / 864e5) * 864e5) | 0;
  const hour = (time / 36e5) | 0;
  const minute = ((time / 6e4) | 0) % 60;
  const rest = time % 6e4;
  // biome-ignore format: laid out as the text is
  return String.fromCharCode(
    digit(year, 1000), digit(year, 100), digit(year, 10), digit(year), 45, digit(month, 10), digit(month), 45,
    digit(day, 10), digit(day), 84, digit(hour, 10), digit(hour), 58, digit(minute, 10), digit(minute), 58,
    digit(rest, 10_000), digit(rest, 1000), 46, digit(rest, 100), digit(rest, 10), digit(rest), 90,
  );
}

export const timestampType: DataType = {
  kind: "timestamp",
  holds: "a valid Date in the years 1 to 9999",
  encode(value, family) {
    if (!(value instanceof Date && value.getTime() >= -62135596800000 && value.getTime() <= 253402300799999))
      return undefined;
    const iso = isoText(value);
    return FAMILIES[family].bareInstants ? `${iso.slice(0, 10)} ${iso.slice(11, 23)}` : iso;
  },
  decode: parseTimestamp,
};

const calendarDate = (value: unknown): string | undefined =>
  typeof value === "string" && /^(?!0000)\d{4}-\d\d-\d\d$/.test(value) && parseTimestamp(`${value} 00:00:00`)
    ? value
    : undefined;

export const dateType: DataType = {
  kind: "date",
  holds: "a date as YYYY-MM-DD",
  encode: calendarDate,
  decode: calendarDate,
};

/** One spelling for each time, so that SQLite's text comparison agrees with the other databases. */
function timeOfDay(value: unknown): string | undefined {
  const match = typeof value === "string" && /^((?:[01]\d|2[0-3]):[0-5]\d)(?:(:[0-5]\d)(\.\d{1,6})?)?$/.exec(value);
  return match ? `${match[1]}${match[2] ?? ":00"}${match[3]?.replace(/\.?0*$/, "") ?? ""}` : undefined;
}

export const timeType: DataType = {
  kind: "time",
  holds: "a time as HH:MM:SS, with at most 6 decimals",
  encode: timeOfDay,
  decode: timeOfDay,
};
