import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { migrate, migrationStatus, rollback, splitStatements } from "selvedge/migrate";
import { expect, it } from "vitest";
import { readMigrationFolder } from "../../adapters/cli/migration-folder.ts";
import { eachDatabase } from "../support/databases.ts";
import { failure, ids, workbench } from "./runner-support.ts";

const fixture = (name: string) => fileURLToPath(new URL(`fixtures/${name}`, import.meta.url));

eachDatabase((target) => {
  const { db, run, column, reset } = workbench(target);
  async function restore() {
    const script = readFileSync(fixture("history-1.sql"), "utf8");
    for (const { sql } of splitStatements(script, target.family)) await run(sql);
  }

  it("goes on from a history in format 1", async () => {
    await restore();
    const migrations = await readMigrationFolder(fixture("generated"));
    expect(await migrationStatus(db(), migrations)).toMatchObject([
      { state: "applied", appliedAt: new Date("2026-01-01T00:00:00Z"), durationMs: 12 },
      { state: "partial", stoppedAt: { direction: "up", step: 2, sql: "insert into users (id) values (2)" } },
    ]);
    await migrate(db(), migrations);
    expect(await column("select id from users order by id")).toEqual(["1", "2"]);
    expect(ids((await rollback(db(), migrations, { steps: 2 })).reverted)).toEqual(["0002_rows", "0001_users"]);
  });

  it("writes format 1", async () => {
    async function stored() {
      const history = await run("select * from selvedge_migrations where ordinal = 1");
      const lease = await run("select * from selvedge_migrations_lease");
      return [history.columns, lease.columns, Array.from(history.rows[0]!).slice(0, -3)];
    }
    await migrate(db(), await readMigrationFolder(fixture("generated")));
    const written = await stored();
    await reset();
    await restore();
    expect(written).toEqual(await stored());
  });

  it("refuses a later format", async () => {
    await restore();
    await run("update selvedge_migrations set format = 2");
    await failure(migrate(db(), []), "UNSUPPORTED", "Upgrade Selvedge");
  });

  it.each([
    ["flyway", ["V1__a", "V1.2__b", "V1.10__c", "R__totals"], "select n from totals", "0"],
    ["sections", ["202506092333", "202506101200"], "select n from b", "1"],
    ["code", ["0001_counter"], "select n from counter", "41"],
  ])("applies the %s folder", async (name, expected, query, answer) => {
    expect(ids((await migrate(db(), await readMigrationFolder(fixture(name)))).applied)).toEqual(expected);
    expect(await column(query)).toEqual([answer]);
  });

  it("takes a file with a byte-order mark and CRLF as the same migration", async () => {
    const migrations = await readMigrationFolder(fixture("generated"));
    await migrate(db(), migrations);
    const saved = migrations.map(({ id, up }) => ({ id, up: `\uFEFF${String(up).replaceAll("\n", "\r\n")}\r\n` }));
    expect(await migrate(db(), saved)).toEqual({ applied: [] });
  });
});
