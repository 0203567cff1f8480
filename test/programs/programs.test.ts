// Random programs in which features meet, each held against a model after every step.
// SELVEDGE_SEED is the first program's seed, and SELVEDGE_RUNS the number of programs on each database.
import { database } from "selvedge";
import { autoMigrate } from "selvedge/migrate";
import { expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { checkSeed } from "./check.ts";
import type { Tally } from "./run.ts";
import { tablesFor } from "./schema.ts";

const first = Number(process.env.SELVEDGE_SEED ?? 1);
const runs = Number(process.env.SELVEDGE_RUNS ?? 15);

eachDatabase(
  (target) => {
    it("runs random programs as the model does", { timeout: 300_000 + runs * 10_000 }, async () => {
      await autoMigrate(database(target.driver), Object.values(tablesFor(target.family)));
      const tally: Tally = {};
      for (let seed = first; seed < first + runs; seed++) {
        const report = await checkSeed(target.driver, seed, tally);
        const again = `SELVEDGE_DATABASES=${target.label} SELVEDGE_SEED=${seed} SELVEDGE_RUNS=1`;
        if (report) expect.fail(`${report}\n\nTo run it again: ${again} npx vitest run test/programs/programs`);
      }
      // Programs whose calls all fail, or never do, would agree with the model and show little.
      const { answered = 0, ...failures } = tally;
      if (runs < 10) return;
      expect(answered).toBeGreaterThan(Object.values(failures).reduce((sum, count) => sum + count, 0));
      expect(Object.keys(failures).length).toBeGreaterThan(3);
    });
  },
  // The model thinks between a transaction's statements, which on a busy machine can outlast libSQL's five seconds.
  { abandonAfter: 120_000 },
);
