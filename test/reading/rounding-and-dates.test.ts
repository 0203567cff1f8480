import {
  add,
  ceil,
  count,
  date,
  datePart,
  decimal,
  floor,
  greatest,
  integer,
  least,
  real,
  round,
  startOf,
  table,
  timestamp,
  value,
} from "selvedge";
import { expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { expectRefusal, seeded } from "../support/seeded.ts";

const sales = table("sales", {
  id: integer().primaryKey(),
  narrow: decimal(6, 3),
  wide: decimal(30, 3),
  float: real(),
  at: timestamp(),
  day: date(),
});

const given = [
  ["2.345", 2.5, "2023-12-31T23:59:59.999Z"],
  ["-2.345", -0.125, "2024-01-01T00:00:00.000Z"],
  ["999.995", 7, "2024-02-29T18:30:00.000Z"],
  ["-0.004", -2.5, "2024-02-03T01:02:03.000Z"],
] as const;
const rows = [
  ...given.map(([amount, float, at], id) => ({
    id,
    narrow: amount,
    wide: amount,
    float,
    at: new Date(at),
    day: at.slice(0, 10),
  })),
  { id: 4 },
];

eachDatabase((target) => {
  const state = seeded(target, [[sales, rows]]);
  const column = async (x) => (await state.db.select({ x }).from(sales).orderBy(sales.id)).map((row) => row.x);

  it("rounds decimals alike, however wide", async () => {
    for (const amount of [sales.narrow, sales.wide]) {
      expect(await column(round(amount, 2))).toEqual(["2.35", "-2.35", "1000.00", "0.00", null]);
      expect(await column(round(amount))).toEqual(["2", "-2", "1000", "0", null]);
      expect(await column(floor(amount))).toEqual([2, -3, 999, -1, null]);
      expect(await column(ceil(amount))).toEqual([3, -2, 1000, 0, null]);
      expect(await column(greatest(amount, "3"))).toEqual(["3.000", "3.000", "999.995", "3.000", null]);
      expect(await column(least(amount, "-1"))).toEqual(["-1.000", "-2.345", "-1.000", "-1.000", null]);
    }
  });

  it("rounds floats alike", async () => {
    expect(await column(round(sales.float))).toEqual([3, 0, 7, -3, null]);
    expect(await column(round(sales.float, 2))).toEqual([2.5, -0.13, 7, -2.5, null]);
    expect(await column(floor(sales.float))).toEqual([2, -1, 7, -3, null]);
    expect(await column(ceil(sales.float))).toEqual([3, 0, 7, -2, null]);
    expect(await column(round(add(sales.float, 1e30), 2))).toEqual([1e30, 1e30, 1e30, 1e30, null]);
    await expectRefusal(target, "INVALID_QUERY", () => round(sales.float, "1); --" as never));
  });

  it("takes dates apart in UTC", async () => {
    for (const time of [sales.at, sales.day]) {
      expect(await column(datePart(time, "year"))).toEqual([2023, 2024, 2024, 2024, null]);
      expect(await column(datePart(time, "month"))).toEqual([12, 1, 2, 2, null]);
      expect(await column(datePart(time, "day"))).toEqual([31, 1, 29, 3, null]);
      expect(await column(datePart(time, "weekday"))).toEqual([7, 1, 4, 6, null]);
      expect(await column(startOf(time, "year"))).toEqual([
        "2023-01-01",
        "2024-01-01",
        "2024-01-01",
        "2024-01-01",
        null,
      ]);
      expect(await column(startOf(time, "week"))).toEqual([
        "2023-12-25",
        "2024-01-01",
        "2024-02-26",
        "2024-01-29",
        null,
      ]);
    }
    expect(await column(datePart(sales.at, "hour"))).toEqual([23, 0, 18, 1, null]);
    expect(await column(datePart(sales.at, "minute"))).toEqual([59, 0, 30, 2, null]);
    expect(await state.db.select({ x: startOf(value(new Date(0)), "week") }).scalar()).toBe("1969-12-29");
    await expectRefusal(target, "INVALID_QUERY", () => datePart(sales.day, "hour"));
    await expectRefusal(target, "INVALID_QUERY", () => startOf(sales.at, "constructor" as never));
  });

  it("reports by month", async () => {
    const month = startOf(sales.at, "month");
    expect(await state.db.select({ month, n: count() }).from(sales).groupBy(month).orderBy(month)).toEqual([
      { month: null, n: 1 },
      { month: "2023-12-01", n: 1 },
      { month: "2024-01-01", n: 1 },
      { month: "2024-02-01", n: 2 },
    ]);
  });
});
