import { readFileSync } from "node:fs";
import { type Driver, database, sql } from "selvedge";
import { beforeAll, describe, expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import type { Comparison, Everyday, Place } from "./everyday.ts";
import { includes } from "./includes.ts";
import { measure, plansOf } from "./meter.ts";
import { reads } from "./reads.ts";
import { contents, load } from "./tables.ts";
import { writes } from "./writes.ts";

const everyday = Object.entries({ ...reads, ...includes, ...writes });
/** What a query may read beyond twice the rows of hand-written SQL. */
const SLACK = 10;

type Cells = string[];

/** An answer as a join would give it: a row for each innermost related row, after its parents' values. */
function joined(answer: any): Cells[] {
  if (answer === null || typeof answer !== "object") return [[`${answer}`]];
  if (Array.isArray(answer)) return answer.flatMap(joined);
  if ("rows" in answer) return [...("total" in answer ? joined(answer.total) : []), ...joined(answer.rows)];
  if ("rowCount" in answer || "attached" in answer) return [];
  return Object.values(answer).reduce<Cells[]>(
    (rows, value) => rows.flatMap((row) => joined(value).map((more) => [...row, ...more])),
    [[]],
  );
}

async function run(driver: Driver, statements: readonly string[]): Promise<Cells[]> {
  const rows: Cells[] = [];
  for (const text of statements) {
    const result = await driver.execute({ sql: text, params: [] }, {});
    rows.push(...result.rows.map((row) => Array.from(row, String)));
  }
  return rows;
}

/** Holds a query to the answer of the hand-written SQL, and says what it read in excess, if anything. */
async function excess(driver: Driver, place: Place, { query, hand, changes }: Comparison & Pick<Everyday, "changes">) {
  const statements = [typeof hand === "function" ? hand(place) : hand].flat();
  async function takeChanges() {
    if (!changes) return [];
    const [table, where] = changes;
    const changed = `select * from ${table} where ${where} order by 1, 2`;
    const rows = await run(driver, [
      changed,
      `delete from ${table} where ${where}`,
      `insert into ${table} select * from (${contents(place.family)[table]}) q where ${where}`,
      // Index entries of dead rows would count as read by whichever ran second.
      ...(place.family === "postgres" ? [`vacuum (index_cleanup on) ${table}`] : []),
    ]);
    expect(rows, "The write changes something").not.toEqual(await run(driver, [changed]));
    return rows;
  }
  const theirs = await measure(driver, (metered) => run(metered, statements));
  const wanted = await takeChanges();
  const ours = await measure(driver, (metered) => query(database(metered), database(driver)));
  expect(await takeChanges()).toEqual(wanted);
  const ordered = /order by [^()]*$/.test(statements.at(-1)!);
  const lines = (rows: Cells[]) => (ordered ? rows.map(String) : rows.map(String).sort());
  expect(lines(joined(ours.answer))).toEqual(lines(theirs.answer));
  if (!changes) expect(theirs.answer).not.toEqual([]);

  const sent = async () => {
    const plans = (await plansOf(driver, ours.statements)).statements;
    return plans.map(({ sql, raw, ...summary }) => `${sql}\n${JSON.stringify(summary)}`).join("\n");
  };
  if (place.name !== "libsql") {
    // Only an insert can do without reading.
    if (!changes) expect(Math.min(ours.rows!, theirs.rows!)).toBeGreaterThanOrEqual(place.family === "mysql" ? 0 : 1);
    return ours.rows! <= 2 * theirs.rows! + SLACK
      ? ""
      : `Read ${ours.rows} rows against ${theirs.rows} by hand:\n${await sent()}`;
  }
  const [our, their] = [await plansOf(driver, ours.statements), await plansOf(driver, theirs.statements)];
  const scanned = our.scans.filter((table) => !their.scans.includes(table));
  return scanned.length ? `Scans ${scanned}, which the hand-written SQL does not:\n${await sent()}` : "";
}

it("lists each exception in the manual", () => {
  const manual = readFileSync(new URL("../../docs/query-plans.md", import.meta.url), "utf8");
  expect(everyday.filter(([, { exception }]) => exception && !manual.includes(exception.reason))).toEqual([]);
});

eachDatabase((target) => {
  // The counts of Postgres are a transaction's, which neon-fetch does not have. It sends the same SQL as neon.
  describe.skipIf(target.label === "neon-fetch").each(["own", "plain"] as const)("on %s tables", (origin) => {
    let driver: Driver;
    let place: Place;

    beforeAll(async () => {
      ({ driver } = origin === "own" ? target : await target.another());
      const db = database(driver);
      await load(db, origin);
      const { name, family } = target;
      const collation = sql`select datcollate as name from pg_database where datname = current_database()`;
      const binaryByDefault =
        family === "postgres"
          ? /^(C|POSIX)$/.test(`${(await db.execute(collation)).rows[0]!.name}`)
          : family === "sqlite";
      place = { name, family, origin, binaryByDefault };
    });

    it("notices a query that reads too much", async () => {
      const query = (db: ReturnType<typeof database>) =>
        db.execute(sql`select id from posts where id + 0 = 7`, { readOnly: true });
      const found = await excess(driver, place, { query, hand: "select id from posts where id = 7" });
      expect(found).toMatch(/^(Read 1000\d rows against [0-2] |Scans posts)/);
    });

    it.each(everyday)("%s", async (_, comparison) => {
      const { exception } = comparison;
      const found = await excess(driver, place, comparison);
      if (!exception?.on(place)) return expect(found, found).toBe("");
      expect(found, "This is no longer an exception").not.toBe("");
      expect(await excess(driver, place, { ...comparison, ...exception.remedy })).toBe("");
    });
  });
});
