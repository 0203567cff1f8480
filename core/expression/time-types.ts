import type { DataType } from "./data-type.ts";

const TIMESTAMP =
  /^(\d{4,5})-(\d\d)-(\d\d)[ T](\d\d:\d\d:\d\d)(\.\d+)?(?:Z|([+-])(\d\d)(?::(\d\d))?(?::(\d\d))?)?( BC)?$/;

/** Reads the forms of all three databases. One without an offset is UTC, never the process's zone. */
function parseTimestamp(raw: unknown): Date | undefined {
  const match = typeof raw === "string" && TIMESTAMP.exec(raw);
  if (!match) return undefined;
  const [, year = "", month, day, time, fraction = ".", sign, hours = 0, minutes = 0, seconds = 0, bc] = match;
  // An offset can carry year 1 back into 1 BC, which ISO 8601 calls year 0.
  const isoYear = bc ? (year === "0001" ? "0" : "x") : year;
  const local = new Date(`+${isoYear.padStart(6, "0")}-${month}-${day}T${time}${`${fraction}000`.slice(0, 4)}Z`);
  if (local.getUTCDate() !== Number(day)) return undefined;
  return new Date(+local - (sign === "-" ? -1000 : 1000) * (+hours * 3600 + +minutes * 60 + +seconds));
}

export const timestampType: DataType = {
  kind: "timestamp",
  holds: "a valid Date in the years 1 to 9999",
  encode(value, family) {
    if (!(value instanceof Date && +value >= -62135596800000 && +value <= 253402300799999)) return undefined;
    const iso = value.toISOString();
    return family === "mysql" ? `${iso.slice(0, 10)} ${iso.slice(11, 23)}` : iso;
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
