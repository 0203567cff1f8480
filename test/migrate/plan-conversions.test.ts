import fc from "fast-check";
import * as s from "selvedge";
import { applyPlan, planMigration } from "selvedge/migrate";
import { expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { clear, drift, emptyDatabase, one, project } from "./plan-support.ts";

const allowDestructive = true;

/** A count of the smallest units as a decimal. */
function spell(units: bigint, scale: number) {
  const digits = `${units < 0n ? -units : units}`.padStart(scale + 1, "0");
  return (units < 0n ? "-" : "") + (scale ? `${digits.slice(0, -scale)}.${digits.slice(-scale)}` : digits);
}

eachDatabase((target) => {
  const open = emptyDatabase(target);

  const uuid = "123e4567-e89b-12d3-a456-426614174000";
  const conversions: [string, any, any, unknown, unknown, "safe" | "destructive"][] = [
    ["varchar to text", s.varchar(5), s.text(), "é😀", "é😀", "safe"],
    ["text to varchar", s.text(), s.varchar(2), "é😀", "é😀", "destructive"],
    ["bigint to text", s.bigint(), s.text(), 1000000000000000003n, "1000000000000000003", "safe"],
    ["bigint to decimal", s.bigint(), s.decimal(25, 2), -1000000000000000003n, "-1000000000000000003.00", "safe"],
    ["integer to a short decimal", s.integer(), s.decimal(6, 2), 12, "12.00", "destructive"],
    ["integer to real", s.integer(), s.real(), 12, 12, "destructive"],
    ["integer to boolean", s.integer(), s.boolean(), 7, true, "destructive"],
    ["boolean to integer", s.boolean().default(true), s.integer().default(1), true, 1, "safe"],
    ["a decimal to a long one", s.decimal(10, 2), s.decimal(40, 20), "19.90", `19.9${"0".repeat(19)}`, "safe"],
    ["a decimal to fewer decimals", s.decimal(10, 3), s.decimal(10, 2), "-1.005", "-1.01", "destructive"],
    ["a long decimal to a short one", s.decimal(30, 4), s.decimal(8, 2), "12.3450", "12.35", "destructive"],
    [
      "a long decimal to bigint",
      s.decimal(30, 4),
      s.bigint(),
      "-100000000000000002.5000",
      -100000000000000003n,
      "destructive",
    ],
    ["decimal to text", s.decimal(10, 2), s.text(), "19.90", "19.90", "safe"],
    ["real to integer", s.real(), s.integer(), 2.75, 3, "destructive"],
    ["real to decimal", s.real(), s.decimal(8, 2), 2.758, "2.76", "destructive"],
    ["a real's half", s.real(), s.integer(), -2.5, -3, "destructive"],
    ["a real as it is written", s.real(), s.decimal(8, 2), 1.005, "1.01", "destructive"],
    ["a real of 16 digits", s.real(), s.decimal(30, 6), 1234567890123.456, "1234567890123.456000", "destructive"],
    ["a real of 17 digits", s.real(), s.decimal(30, 20), 0.1 + 0.2, "0.30000000000000004000", "destructive"],
    ["a tiny real", s.real(), s.decimal(30, 20), -1e-300, `0.${"0".repeat(20)}`, "destructive"],
    ["the largest bigint", s.decimal(30), s.bigint(), `${2n ** 63n - 1n}`, 2n ** 63n - 1n, "destructive"],
    ["text to decimal", s.text(), s.decimal(30, 2), "-99999999999999999.995", "-100000000000000000.00", "destructive"],
    ["text to integer", s.text(), s.integer(), "-42", -42, "destructive"],
    ["text to uuid", s.text(), s.uuid(), uuid.toUpperCase(), uuid, "destructive"],
    ["text to json", s.text(), s.json(), '{"a":[1]}', { a: [1] }, "destructive"],
    ["text to date", s.text(), s.date(), "2026-02-28", "2026-02-28", "destructive"],
    ["date to timestamp", s.date(), s.timestamp(), "2026-02-28", new Date("2026-02-28T00:00:00Z"), "safe"],
    ["timestamp to date", s.timestamp(), s.date(), new Date("2026-02-28T23:59:59.900Z"), "2026-02-28", "destructive"],
  ];
  it.each(conversions)("converts %s", async (_, from, to, value, converted, risk) => {
    const db = open();
    const { evolve } = project(db);
    const [before, after] = [one(from), one(to)];
    await evolve([before]);
    await db.insert(before).values([{ value }, { value: null }]);
    const made = await evolve([after], { allowDestructive });
    expect(made?.plan.steps.some((step) => step.destructive)).toBe(risk === "destructive");
    expect(await db.select().from(after).orderBy(after.id)).toEqual([
      { id: 1, value: converted },
      { id: 2, value: null },
    ]);
    expect(await drift(db, [after])).toEqual([]);
  });

  const misfits: [string, any, any, unknown][] = [
    ["a long text", s.text(), s.varchar(2), "abc"],
    ["a word as a number", s.text(), s.integer(), "12.5"],
    ["trailing spaces that do not fit", s.text(), s.varchar(2), "ab  "],
    ["leading zeros", s.text(), s.integer(), "007"],
    ["a text past the safe integers", s.text(), s.integer(), "9007199254740993"],
    ["a decimal past the safe integers", s.decimal(30, 1), s.integer(), "9007199254740991.5"],
    ["a decimal past the bigints", s.decimal(30), s.bigint(), `${2n ** 63n}`],
    ["a price with a comma", s.text(), s.decimal(8, 2), "1,50"],
    ["a carry that does not fit", s.decimal(30, 3), s.decimal(20, 2), `${"9".repeat(18)}.995`],
    ["a day in a local form", s.text(), s.date(), "01/02/03"],
    ["a day with a time", s.text(), s.date(), "2026-02-28 10:00:00"],
    ["a word as a uuid", s.text(), s.uuid(), "nope"],
    ["a word as JSON", s.text(), s.json(), "{"],
    ["a day that does not exist", s.text(), s.date(), "2026-02-30"],
    ["too many digits", s.integer(), s.decimal(4, 2), 100],
    ["too many digits for a long decimal", s.decimal(30, 2), s.decimal(20, 2), `${"9".repeat(19)}.00`],
    ["a huge real", s.real(), s.integer(), 1e30],
    ["NULL", s.integer(), s.integer().notNull().default(0), null],
    ["a member that was removed", s.enumeration(["a", "b"]), s.enumeration(["a"]), "b"],
  ];
  it.each(misfits)("fails on %s, and keeps it", async (_, from, to, value) => {
    const db = open();
    const { evolve } = project(db);
    const before = one(from);
    await evolve([before]);
    await db.insert(before).values({ value });
    await expect(evolve([one(to)], { allowDestructive })).rejects.toMatchObject({ code: "MIGRATION_FAILED" });
    expect(await db.select().from(before)).toEqual([{ id: 1, value }]);
    expect(await drift(db, [before])).toEqual([]);
  });

  it("is refused where no conversion is right", async () => {
    const { evolve } = project(open());
    await evolve([one(s.bytes())]);
    await expect(evolve([one(s.real())], { allowDestructive })).rejects.toThrow(
      /cannot change from .* Add a new column/,
    );
  });

  it.each([
    [s.integer().codec(s.unixSeconds), s.integer().codec(s.unixMilliseconds), /unixSeconds.* to .*unixMilliseconds/],
    [s.integer().codec(s.unixSeconds), s.text().codec(s.rfc3339), /unixSeconds.* to .*rfc3339/],
    [s.date(), s.text().codec(s.sqlDateTime), /date.* to .*sqlDateTime/],
  ])("refuses to read stored times through another codec (%#)", async (from, to, message) => {
    const { evolve, generate } = project(open());
    await evolve([one(from)]);
    expect(await drift(open(), [one(from)])).toEqual([]);
    expect(() => generate([one(to)], { allowDestructive })).toThrow(message);
  });

  it("takes a decimal across 15 digits and back", async () => {
    const db = open();
    const { evolve, undo } = project(db);
    const before = one(s.decimal(15, 2));
    const rows = ["19.90", "-9999999999999.99", "0.00", null].map((value, i) => ({ id: i + 1, value }));
    await evolve([before]);
    await db.insert(before).values(rows);
    await evolve([one(s.decimal(40, 20))]);
    await undo();
    expect(await db.select().from(before).orderBy(before.id)).toEqual(rows);
    expect(await db.select().from(before).where(before.value.eq("19.90"))).toEqual([rows[0]]);
  });

  it("rounds decimals of any two sizes as exact arithmetic does", async () => {
    const digits = fc.string({ unit: fc.constantFrom(..."0459991"), minLength: 45, maxLength: 45 });
    const numbers = fc.array(fc.tuple(fc.constantFrom(1n, -1n), fc.nat(45), digits), { minLength: 20, maxLength: 20 });
    const scale = fc.constantFrom(0, 2, 5, 20);
    const property = fc.asyncProperty(
      fc.constantFrom(1, 9, 25),
      scale,
      scale,
      numbers,
      async (whole, from, to, given) => {
        await clear(target);
        const db = open();
        const { evolve } = project(db);
        const [before, after] = [one(s.decimal(whole + from, from)), one(s.decimal(whole + 1 + to, to))];
        const units = given.map(([sign, length, text]) => sign * BigInt(text.slice(0, Math.min(length, whole + from))));
        const [up, down] = [10n ** BigInt(to), 10n ** BigInt(from)];
        const expected = units.map((n) => spell((2n * n * up + (n < 0n ? -down : down)) / (2n * down), to));
        await evolve([before]);
        await db.insert(before).values(units.map((n, i) => ({ id: i + 1, value: spell(n, from) })));
        await evolve([after], { allowDestructive });
        // A comparison finds a value only in its one stored form.
        const rows = await db.select().from(after).where(after.value.in(expected)).orderBy(after.id);
        expect(rows.map(({ value }) => value)).toEqual(expected);
      },
    );
    await fc.assert(property, { seed: 7, numRuns: 12, endOnFailure: true });
  }, 120_000);

  it("names the column whose value stops a migration or a plan", async () => {
    const db = open();
    const { evolve } = project(db);
    const [before, after] = [s.text(), s.integer()].map((value) =>
      s.table("things", { value: value.named("it's $$") }),
    );
    const message = /things\W+it's \$\$"? holds a value that \w+ cannot/;
    await evolve([before]);
    await db.insert(before).values({ value: "secret" });
    await expect(evolve([after], { allowDestructive })).rejects.toThrow(message);
    await expect(applyPlan(db, await planMigration(db, [after]), { allowDestructive })).rejects.toThrow(message);
  });
});
