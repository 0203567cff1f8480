import {
  abs,
  add,
  avg,
  bigint,
  boolean,
  bytes,
  cast,
  coalesce,
  concat,
  count,
  countDistinct,
  date,
  decimal,
  denseRank,
  divide,
  firstValue,
  integer,
  jsonPath,
  lag,
  lastValue,
  lead,
  length,
  lower,
  max,
  min,
  multiply,
  ntile,
  nullIf,
  rank,
  real,
  remainder,
  replace,
  rowNumber,
  sql,
  substring,
  subtract,
  sum,
  table,
  text,
  timestamp,
  trim,
  upper,
  uuid,
  value,
  when,
} from "selvedge";
import { describe, expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { expectCode, expectRefusal, seeded } from "../support/seeded.ts";
import { people, shop } from "./shop.ts";

const kinds = table("kinds", { id: uuid(), data: bytes(), big: bigint(), wide: decimal(20, 10), ratio: real() });
const kindRows = [
  {
    id: "ffffffff-0000-0000-0000-000000000000",
    data: new Uint8Array([255]),
    big: 1000000000000000003n,
    wide: "1234567890.1234567891",
    ratio: 0.5,
  },
  {
    id: "0fffffff-0000-0000-0000-000000000000",
    data: new Uint8Array([0, 1]),
    big: 4n,
    wide: "-9.9000000000",
    ratio: 2,
  },
  { id: null, data: null, big: null, wide: "-10.0000000001", ratio: null },
];

eachDatabase((target) => {
  const state = seeded(target, [...shop, [kinds, kindRows]]);
  const one = (expression: any) => state.db.select({ v: expression }).scalar();
  const each = async (expression: any) =>
    (await state.db.select({ v: expression }).from(people).orderBy(people.id)).map((row) => row.v);

  describe("arithmetic", () => {
    it("keeps whole numbers whole", async () => {
      expect(await one(divide(value(7), 2))).toBe(3);
      expect(await one(divide(value(-7), 2))).toBe(-3);
      expect(await one(remainder(value(-7), 2))).toBe(-1);
      expect(await one(divide(value(7), 0))).toBe(null);
      expect(await one(divide(value(7, real()), 2))).toBe(3.5);
      expect(await one(add(value(1), 0.1))).toBe(1.1);
      expect(await one(multiply(value(2 ** 31), 4))).toBe(2 ** 33);
      expect(await one(cast(value(1), text()))).toBe("1");
      expect(await one(sql`${7} % ${2}`.as(integer()))).toBe(1);
      expect(
        await state.db
          .select({ v: divide(sum(people.id), 3) })
          .from(people)
          .scalar(),
      ).toBe(3);
    });

    it("is exact for bigints, or fails", async () => {
      expect(await one(subtract(value(1000000000000000003n), 1))).toBe(1000000000000000002n);
      await expect(one(add(value(2n ** 63n - 1n), 1n).gt(0n))).rejects.toMatchObject({ name: "SelvedgeError" });
      await expectCode("DECODE_FAILED", () => one(add(value(Number.MAX_SAFE_INTEGER), 2)));
    });

    it("is exact for decimals", async () => {
      expect(await each(add(people.pay, "0.1"))).toEqual(["100.20", "0.30", "-4.95", null]);
      expect(await each(add(people.pay, "0.1").eq("0.3"))).toEqual([false, true, false, null]);
      expect(await each(multiply(people.pay, people.id))).toEqual(["100.10", "0.40", "-15.15", null]);
      expect(await each(multiply(people.pay, "0.075"))).toEqual(["7.50750", "0.01500", "-0.37875", null]);
      expect(await each(divide(people.pay, 3))).toEqual(["33.366667", "0.066667", "-1.683333", null]);
      expect(await each(abs(people.pay))).toEqual(["100.10", "0.20", "5.05", null]);
      let chain: any = people.pay;
      for (let i = 0; i < 20; i++) chain = add(chain, people.pay);
      expect(await each(chain)).toEqual(["2102.10", "4.20", "-106.05", null]);
    });

    it("sorts, compares and sums decimals that no double holds", async () => {
      const column = async (query: any) => (await query).map((row: any) => row.v);
      const wide = state.db.select({ v: kinds.wide }).from(kinds);
      expect(await column(wide.orderBy(kinds.wide))).toEqual([
        "-10.0000000001",
        "-9.9000000000",
        "1234567890.1234567891",
      ]);
      expect(await column(wide.where(kinds.wide.gt("1234567890.1234567890")))).toEqual(["1234567890.1234567891"]);
      expect(await column(wide.where(kinds.wide.eq(value("-9.9", decimal(3, 1)))))).toEqual(["-9.9000000000"]);
      expect(
        await state.db
          .select({ sum: sum(kinds.wide), min: min(kinds.wide), max: max(abs(kinds.wide)) })
          .from(kinds)
          .one(),
      ).toEqual({
        sum: "1234567870.2234567890",
        min: "-10.0000000001",
        max: "1234567890.1234567891",
      });
    });

    it("fails on SQLite, rather than rounds, past the digits that it can compute with", async () => {
      const huge = one(multiply(value("99999999.99", decimal(10, 2)), "99999999.99"));
      if (target.family === "sqlite") await expectCode("INVALID_VALUE", () => huge);
      else expect(await huge).toBe("9999999998000000.0001");
    });

    it("refuses to mix exact and inexact numbers", async () => {
      await expectRefusal(target, "INVALID_QUERY", () => each(multiply(people.pay, 0.1)), /string/);
      await expectRefusal(target, "INVALID_QUERY", () => each(sum(people.name)), /cast/);
    });
  });

  it("aggregates", async () => {
    const all = {
      rows: count(),
      paid: count(people.pay),
      teams: countDistinct(people.teamId),
      sum: sum(people.id),
      mean: avg(people.bossId),
      pay: avg(people.pay),
      first: min(people.joined),
      any: max(people.active),
      all: min(people.active),
    };
    expect(await state.db.select(all).from(people).one()).toEqual({
      rows: 4,
      paid: 3,
      teams: 2,
      sum: 10,
      mean: 5 / 3,
      pay: "31.750000",
      first: new Date("2020-01-01T23:30:00.120Z"),
      any: true,
      all: false,
    });
    expect(await state.db.select(all).from(people).where(people.id.eq(0)).one()).toEqual({
      rows: 0,
      paid: 0,
      teams: 0,
      sum: null,
      mean: null,
      pay: null,
      first: null,
      any: null,
      all: null,
    });
    expect(
      await state.db
        .select({ id: max(kinds.id), data: min(kinds.data), big: sum(kinds.big), ratio: avg(kinds.ratio) })
        .from(kinds)
        .one(),
    ).toEqual({ id: kindRows[0]?.id, data: new Uint8Array([0, 1]), big: 1000000000000000007n, ratio: 1.25 });
  });

  it("has window functions", async () => {
    const byId = { orderBy: people.id };
    expect(await each(rowNumber().over({ partitionBy: people.teamId, orderBy: people.id.desc() }))).toEqual([
      2, 1, 1, 1,
    ]);
    expect(await each(subtract(rank().over({ orderBy: people.bossId }), 2))).toEqual([-1, 0, 0, 2]);
    expect(await each(denseRank().over({ orderBy: people.bossId.asc({ nulls: "last" }) }))).toEqual([3, 1, 1, 2]);
    expect(await each(ntile(2).over(byId))).toEqual([1, 1, 2, 2]);
    expect(await each(sum(people.pay).over(byId))).toEqual(["100.10", "100.30", "95.25", "95.25"]);
    expect(await each(sum(people.id).over({ ...byId, rows: [-1, 0] }))).toEqual([1, 3, 5, 7]);
    expect(await each(avg(people.pay).over({ partitionBy: people.teamId }))).toEqual([
      "50.150000",
      "50.150000",
      "-5.050000",
      null,
    ]);
    expect(await each(count().over())).toEqual([4, 4, 4, 4]);
    expect(await each(lag(people.pay).over(byId))).toEqual([null, "100.10", "0.20", "-5.05"]);
    expect(await each(lead(people.active, 2).over(byId))).toEqual([true, true, null, null]);
    expect(await each(firstValue(people.name).over(byId))).toEqual(["Ada", "Ada", "Ada", "Ada"]);
    expect(await each(lastValue(people.id).over({ ...byId, rows: [0, Infinity] }))).toEqual([4, 4, 4, 4]);
  });

  it("has string functions", async () => {
    expect(await each(upper(people.name))).toEqual(["ADA", "BOB", "ÉVA", "100%_A\\B"]);
    expect(await each(lower(people.name))).toEqual(["ada", "bob", "Éva", "100%_a\\b"]);
    expect(await one(length("a😀é"))).toBe(3);
    expect(await one(substring("a😀éz", 2, 2))).toBe("😀é");
    expect(await one(substring("abc", 9))).toBe("");
    expect(await one(trim("  a\t "))).toBe("a\t");
    expect(await one(replace("aAa", "a", "\\"))).toBe("\\A\\");
    expect(await one(replace("abc", "", "x"))).toBe("abc");
    expect(await each(concat("#", cast(people.teamId, text())))).toEqual(["#1", "#1", "#2", null]);
    expect(await one(value("a").eq("A "))).toBe(false);
  });

  it("has CASE, coalesce and nullIf", async () => {
    expect(await each(when(people.pay.gt("1"), "high").when(people.pay.gt("0"), people.name).otherwise(null))).toEqual([
      "high",
      "bob",
      null,
      null,
    ]);
    expect(await each(when(people.active, 1).otherwise(0.5))).toEqual([1, 0.5, 1, 1]);
    expect(await each(coalesce(people.pay, "0"))).toEqual(["100.10", "0.20", "-5.05", "0.00"]);
    expect(await each(coalesce(people.pay, value("1.5", decimal(30, 3))))).toEqual([
      "100.100",
      "0.200",
      "-5.050",
      "1.500",
    ]);
    expect((await each(coalesce(people.joined, new Date(5))))[1]).toEqual(new Date(5));
    expect(await each(nullIf(people.teamId, 1))).toEqual([null, null, 2, null]);
  });

  it("casts alike, or fails", async () => {
    expect(await each(cast(people.pay, text()))).toEqual(["100.10", "0.20", "-5.05", null]);
    expect(await each(cast(people.pay, integer()))).toEqual([100, 0, -5, null]);
    expect(await each(cast(people.pay, real()))).toEqual([100.1, 0.2, -5.05, null]);
    expect(await each(cast(people.pay, decimal(5, 1)))).toEqual(["100.1", "0.2", "-5.1", null]);
    expect(await each(cast(people.id, decimal(30, 2)))).toEqual(["1.00", "2.00", "3.00", "4.00"]);
    expect(await each(cast(people.active, text()))).toEqual(["true", "false", "true", "true"]);
    expect(await each(cast(people.joined, date()))).toEqual(["2020-01-01", null, "2021-06-01", null]);
    expect((await each(cast(people.joined, text())))[0]).toBe("2020-01-01T23:30:00.120Z");
    expect(await one(cast(value(-2.75), integer()))).toBe(-2);
    expect(await one(cast(value(-2.125), decimal(5, 2)))).toBe("-2.13");
    expect(await one(cast(value("-9007199254740993"), bigint()))).toBe(-9007199254740993n);
    await expect(each(cast(people.name, integer()))).rejects.toMatchObject({ name: "SelvedgeError" });
    await expectCode("INVALID_VALUE", () => each(cast(people.pay, decimal(4, 2))));
    await expectRefusal(target, "UNSUPPORTED", () => each(cast(people.name, timestamp())));
  });

  it("reads JSON paths, whose keys are literal", async () => {
    const at = (path: any, type?: any) => each(jsonPath(people.profile, path, type));
    expect(await at(["city"])).toEqual(["Oslo", 7, null, null]);
    expect(await at(["city"], text())).toEqual(["Oslo", null, null, null]);
    expect(await at(["age"], integer())).toEqual([41, null, null, null]);
    expect(await at(["height"], integer())).toEqual([null, null, null, null]);
    expect(await at(["height"], real())).toEqual([1.5, null, null, null]);
    expect(await at(["admin"], boolean())).toEqual([true, null, null, null]);
    expect(await at(["tags", 0])).toEqual(["a", null, null, null]);
    expect(await at([1])).toEqual([null, null, null, [2]]);
    expect(await each(jsonPath(people.profile, ["nothing"]).isNull())).toEqual([true, true, true, true]);
    for (const [key, found] of [
      ["private.token", "literal"],
      ["*", "star"],
      ["ключ 🔑", "key"],
      ["tags[0]", null],
      ["') or 1=1 --", null],
    ]) {
      expect(await at([key], text())).toEqual([found, null, null, null]);
    }
    expect(await each(jsonPath(people.profile, ["city"], text()).eq("oslo"))).toEqual([false, null, null, null]);
    for (const key of ['a"b', "a\\b", -1, 0.5, {}]) await expectRefusal(target, "INVALID_QUERY", () => at([key]));
  });
});
