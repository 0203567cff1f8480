import fc from "fast-check";
import { database, mysql, postgres, select, table, timestamp } from "selvedge";
import { expect, it } from "vitest";

const times = table("times", { at: timestamp() });
const anyDate = fc.date({ min: new Date("0001-01-02"), max: new Date("9999-12-30"), noInvalidDate: true });

/** Reads a cell that a server could send, or that a damaged row could hold. */
function read(cell: string) {
  const execute = async () => ({ columns: ["at"], rows: [[cell]], rowCount: 0 });
  return database({ name: "cell", dialect: postgres, limits: {}, execute }).select().from(times).scalar();
}

it("writes every instant as toISOString does", () => {
  fc.assert(
    fc.property(anyDate, (date) => {
      const query = select().from(times).where(times.at.eq(date));
      expect(query.toSQL(postgres).params).toEqual([date.toISOString()]);
      expect(query.toSQL(mysql).params).toEqual([date.toISOString().replace("T", " ").slice(0, -1)]);
    }),
    { seed: 1, numRuns: 3000 },
  );
});

it("reads every instant under every offset", async () => {
  await fc.assert(
    fc.asyncProperty(
      anyDate,
      fc.integer({ min: -50_400, max: 50_400 }),
      fc.constantFrom(1, 60, 3600),
      async (date, given, step) => {
        const seconds = Math.trunc(given / step) * step;
        const local = new Date(+date + seconds * 1000)
          .toISOString()
          .replace("T", " ")
          .replace(/\.?0*Z$/, "");
        const offset = new Date(Math.abs(seconds) * 1000)
          .toISOString()
          .slice(11, 19)
          .replace(/(:00)+$/, "");
        expect(await read(`${local}${seconds < 0 ? "-" : "+"}${offset}`)).toEqual(date);
      },
    ),
    { seed: 1, numRuns: 3000 },
  );
});

it.each([
  ["2024-02-29 23:59:59.999999", "2024-02-29T23:59:59.999Z"],
  ["2000-02-29T00:00:00Z", "2000-02-29T00:00:00Z"],
  ["0001-12-31 19:03:58-04:56:02 BC", "0001-01-01T00:00:00Z"],
  ["10000-01-01 05:44:59.9+05:45", "9999-12-31T23:59:59.900Z"],
])("reads %s", async (cell, instant) => expect(await read(cell)).toEqual(new Date(instant)));

it.each([
  "1900-02-29 00:00:00",
  "2026-04-31 00:00:00",
  "2026-12-32 00:00:00",
  "2026-13-01 00:00:00",
  "0000-00-00 00:00:00",
  "2026-01-00 00:00:00",
  "2026-01-01 24:00:00",
  "0044-03-15 12:00:00+00 BC",
  "infinity",
  "2026-01-01",
  "",
])("refuses %j", (cell) => expect(read(cell)).rejects.toMatchObject({ code: "DECODE_FAILED" }));
