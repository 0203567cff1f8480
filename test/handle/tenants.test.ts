import fc from "fast-check";
import * as s from "selvedge";
import { autoMigrate } from "selvedge/migrate";
import { beforeAll, expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { Builder, tables } from "./random-queries.ts";

type Row = s.Row<(typeof tables)[number]>;

// The tenants' rows are interleaved and refer to each other's, so that a missing filter changes the answer.
const rowsOf = (table: number): Row[] =>
  Array.from({ length: 8 }, (_, i) => ({
    id: i + 1,
    tenant: (i + table) % 3 === 1 ? 2 : 1,
    ref: i === 5 ? null : ((i * 3 + table) % 5) + 1,
    n: ((i * 5 + table * 2) % 7) + 1,
    deletedAt: i === 6 - table ? new Date(0) : null,
  }));

const own = (row: Row) => row.tenant === 1;
const visible = (row: Row) => own(row) && !row.deletedAt;
const foreign = tables.map((_, i) => rowsOf(i).filter((row) => !own(row)));
const tenantOnly = tables.map((table) => s.tenant(table.tenant, 1));
const withSoftDelete = [...tenantOnly, ...tables.map((table) => s.softDelete(table.deletedAt))];

const fill = (db: s.Handle, keep = (_: Row) => true) =>
  db.batch(
    tables.flatMap((table: any, i) => [db.delete(table).allRows(), db.insert(table).values(rowsOf(i).filter(keep))]),
  );
const dump = async (db: s.Handle, keep: (row: Row) => boolean) =>
  (await db.batch(tables.map((table) => db.select().from(table).orderBy(table.id)))).map((rows) => rows.filter(keep));

/** An answer, whose rows may come in any order, or a refusal. */
const outcome = (query: PromiseLike<unknown>) =>
  Promise.resolve(query).then(
    (answer) => (Array.isArray(answer) ? answer.map((row) => JSON.stringify(row)).sort() : answer),
    (error) => (error instanceof s.SelvedgeError ? error.code : Promise.reject(error)),
  );

const { SELVEDGE_SEED = "5", SELVEDGE_RUNS = "60" } = process.env;

/** Also makes sure that the property does not hold just because the queries are refused. */
async function forRandomQueries(share: number, check: (builder: Builder) => Promise<unknown>) {
  const choices = fc.noBias(fc.array(fc.nat(2519), { minLength: 150, maxLength: 150 }));
  const outcomes: unknown[] = [];
  await fc.assert(
    fc.asyncProperty(choices, async (list) => void outcomes.push(await check(new Builder(list)))),
    { seed: +SELVEDGE_SEED, numRuns: +SELVEDGE_RUNS, endOnFailure: true },
  );
  expect(outcomes.filter((one) => typeof one !== "string").length).toBeGreaterThan(outcomes.length * share);
}

eachDatabase((target) => {
  let shared: s.Database;
  /** A database that has only the rows which the tenant may see, and is asked without filters. */
  let alone: s.Database;
  beforeAll(async () => {
    [shared, alone] = [s.database(target.driver), s.database((await target.another()).driver)];
    for (const db of [shared, alone]) await autoMigrate(db, tables);
  });

  it("answers random reads as if no other rows existed", async () => {
    await Promise.all([fill(shared), fill(alone, visible)]);
    await forRandomQueries(0.5, async (builder) => {
      const query = builder.read();
      const run = (db: s.Handle) => outcome(db.run(query, builder.values as never));
      // Without filters first, so that a prepared query has a plan that it must not use again.
      const expected = await run(alone);
      expect(await run(shared.forRequest({ filters: withSoftDelete }))).toEqual(expected);
      return expected;
    });
  });

  it("applies random updates and deletes as if no other tenant existed", async () => {
    await forRandomQueries(0.5, async (builder) => {
      await Promise.all([fill(shared), fill(alone, own)]);
      const query = builder.change(shared);
      const run = (db: s.Handle) => outcome(db.run(query, builder.values as never));
      const expected = await run(alone);
      expect(await run(shared.forRequest({ filters: tenantOnly }))).toEqual(expected);
      expect(await dump(shared, own)).toEqual(await dump(alone, own));
      expect(await dump(shared, (row) => !own(row))).toEqual(foreign);
      return expected;
    });
  });

  it("lets no random write create, move, overwrite or return another tenant's row", async () => {
    await forRandomQueries(0.25, async (builder) => {
      await fill(shared);
      const request = shared.forRequest({ filters: withSoftDelete });
      const answer = await outcome(request.run(builder.trespass(request), builder.values as never));
      expect(Array.isArray(answer) ? answer.filter((row) => !own(JSON.parse(row))) : []).toEqual([]);
      expect(await dump(shared, (row) => !own(row))).toEqual(foreign);
      return answer;
    });
  });
});
