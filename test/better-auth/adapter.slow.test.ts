import * as suites from "@better-auth/test-utils/adapter";
import type { BetterAuthOptions } from "better-auth";
import { type AnyTable, type Database, database, sql } from "selvedge";
import { selvedgeAdapter } from "selvedge/better-auth";
import { autoMigrate } from "selvedge/migrate";
import { afterAll, describe } from "vitest";
import { databaseLabels, type OpenDatabase, openDatabase } from "../support/databases.ts";
import { tablesFor } from "./tables.ts";

for (const label of databaseLabels) {
  describe(label, async () => {
    const opened: OpenDatabase = await openDatabase(label);
    const db: Database = database(opened.driver);
    afterAll(() => opened.close());
    let existing: AnyTable[] = [];

    /** The suite changes the type of ids and the names of columns, and expects empty tables each time. */
    async function runMigrations(options: BetterAuthOptions) {
      for (const table of existing.reverse()) await db.execute(sql`drop table ${table}`);
      existing = Object.values(tablesFor(options));
      await autoMigrate(db, existing);
    }

    const { execute } = await suites.testAdapter({
      adapter: (options) => selvedgeAdapter(db, { tables: tablesFor(options) }),
      runMigrations,
      tests: [
        suites.normalTestSuite(),
        suites.transactionsTestSuite(),
        suites.authFlowTestSuite(),
        suites.numberIdTestSuite(),
        suites.joinsTestSuite(),
        suites.uuidTestSuite(),
        suites.caseInsensitiveTestSuite(),
      ],
    });
    execute();
  });
}
