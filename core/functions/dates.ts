import { fail } from "../errors.ts";
import { checkArguments } from "../expression/arguments.ts";
import type { Expression } from "../expression/expression.ts";
import { integerType } from "../expression/scalar-types.ts";
import { dateType } from "../expression/time-types.ts";
import { toDate } from "./cast.ts";
import { byFamily, checkKind, computed, type NullOf, toWhole } from "./operands.ts";

/** A timestamp or a date. */
type Dated = Expression<Date | string | null>;

const PARTS = { year: "%Y", month: "%m", day: "%d", weekday: "%w", hour: "%H", minute: "%M" };

/** MySQL's count of the days since each period began. */
const DAYS_INTO = { year: "dayofyear(#) - 1", month: "dayofmonth(#) - 1", week: "weekday(#)" };

function checkUnit(name: string, unit: string, units: object): void {
  if (typeof unit !== "string" || !Object.hasOwn(units, unit)) {
    fail("INVALID_QUERY", `${name}() takes one of ${Object.keys(units).join(", ")}.`);
  }
}

/**
 * One part of a timestamp, in UTC, or of a date. Months count from 1, and weekdays from 1 for Monday to 7.
 *
 * @example
 * db.select().from(users).where(datePart(users.createdAt, "weekday").gte(6));
 */
export function datePart<E extends Dated>(
  value: E,
  part: "year" | "month" | "day" | "weekday" | "hour" | "minute",
): Expression<number | NullOf<E>, E["$refs"]> {
  checkArguments(arguments, 2, "datePart", "It works in UTC; remove the rest");
  checkUnit("datePart", part, PARTS);
  const { type } = checkKind(
    value,
    "datePart",
    part === "hour" || part === "minute" ? ["timestamp"] : ["timestamp", "date"],
  );
  return computed(integerType, (w) => {
    const sql = w.convert(value, type);
    const utc = type.kind === "date" ? sql : `${sql} at time zone 'utc'`;
    const number = toWhole(
      w,
      byFamily(w, {
        sqlite: `strftime('${PARTS[part]}', ${sql})`,
        postgres: `extract(${part === "weekday" ? "dow" : part} from ${utc})`,
        mysql: part === "weekday" ? `dayofweek(${sql}) - 1` : `${part}(${sql})`,
      }),
    );
    return part === "weekday" ? `((${number} + 6) % 7 + 1)` : number;
  });
}

/**
 * The first date of the year, month or week (from Monday) that a date is in, or a timestamp in UTC.
 *
 * @example
 * const month = startOf(users.createdAt, "month");
 * db.select({ month, joined: count() }).from(users).groupBy(month).orderBy(month);
 */
export function startOf<E extends Dated>(
  value: E,
  period: "year" | "month" | "week",
): Expression<string | NullOf<E>, E["$refs"]> {
  checkArguments(arguments, 2, "startOf", "It works in UTC; remove the rest");
  checkUnit("startOf", period, DAYS_INTO);
  checkKind(value, "startOf", ["timestamp", "date"]);
  return computed(dateType, (w) => {
    const day = toDate(w, value, dateType);
    return byFamily(w, {
      sqlite: `date(${day}, ${period === "week" ? "'-6 days', 'weekday 1'" : `'start of ${period}'`})`,
      postgres: `date_trunc('${period}', ${day}::timestamp)::date`,
      mysql: `(${day} - interval (${DAYS_INTO[period].replace("#", () => day)}) day)`,
    });
  });
}
