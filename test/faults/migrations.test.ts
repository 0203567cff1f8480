import { SelvedgeError, sql } from "selvedge";
import { migrate, migrationStatus, repair } from "selvedge/migrate";
import { describe, expect, test } from "vitest";
import { faults, resets } from "./faults.ts";
import { credits, debits, eachDriver, eventually, type Rig } from "./rig.ts";

const TRANSFER = "insert into debits (amount) values (1); insert into credits (amount) values (1)";
let made = 0;

/** A migration with a history of its own, and a name for a table. */
function fresh({ db }: Rig, up: (table: string) => string) {
  const name = `made_${++made}`;
  const list = [{ id: "1", up: up(name) }];
  const history = { table: `selvedge_${name}` };
  return {
    run: (options = {}) => migrate(db, list, { ...history, ...options }),
    state: async () => (await migrationStatus(db, list, history))[0]?.state,
    repair: (action: "retry" | "skip") => repair(db, list, { ...history, id: "1", action }),
    tableExists: () =>
      db.execute(sql.raw(`select * from ${name}`)).then(
        () => true,
        () => false,
      ),
  };
}

const summary = (error: SelvedgeError | undefined) => [error?.code, error?.retryAfter, !!error?.outcomeUnknown];

eachDriver((rigs) => {
  // Elsewhere a migration and its record are one batch.
  const mysql = rigs.name === "planetscale";
  const moments = [
    { name: "a migration of data", match: /insert into credits/, commits: !mysql },
    ...(mysql ? [{ name: "a migration of data, at its commit", match: /^commit/, commits: true }] : []),
  ];

  describe.each(moments)("$name", ({ match, commits }) => {
    test.each(faults)("$name", async ({ fault, code, runs, refuses, retryAfter }) => {
      const { server, rows, strike } = rigs.patient;
      const migration = fresh(rigs.patient, () => TRANSFER);
      const applied = commits && !!runs;
      const { hits, error } = await strike(
        { ...fault, match },
        (signal) => migration.run({ signal }),
        async () => !applied || (await rows())[1] === 1,
      );
      if (fault.type === "expire" && !mysql) {
        expect([hits, error, await rows()]).toEqual([0, undefined, [1, 1]]);
        return;
      }
      expect(error).toBeInstanceOf(SelvedgeError);
      const expected = fault.type === "expire" ? "MIGRATION_FAILED" : code;
      expect([hits, ...summary(error)]).toEqual([1, expected, retryAfter, commits && !refuses]);
      await eventually(() => server.open).toBe(0);
      expect([await migration.state(), await rows()]).toEqual(applied ? ["applied", [1, 1]] : ["pending", [0, 0]]);

      // With no wait, so the failed run must have given its lease back.
      await migration.run({ waitMs: 0 });
      expect([await migration.state(), await rows()]).toEqual(["applied", [1, 1]]);
    });
  });

  describe("a migration that creates a table", () => {
    test.each(faults)("$name", async ({ fault, code, runs = false, refuses, retryAfter }) => {
      const migration = fresh(rigs.patient, (name) => `create table ${name} (n integer)`);
      const { hits, error } = await rigs.patient.strike(
        { ...fault, match: /^create table made/ },
        (signal) => migration.run({ signal }),
        async () => !runs || migration.tableExists(),
      );
      if (fault.type === "expire") {
        expect([hits, error, await migration.state()]).toEqual([0, undefined, "applied"]);
        return;
      }
      expect([hits, ...summary(error)]).toEqual([1, code, retryAfter, !refuses]);
      expect(await migration.tableExists()).toBe(runs);
      if (mysql && !refuses) {
        // MySQL commits the statement apart from its record, so the runner will not guess.
        expect(await migration.state()).toBe("interrupted");
        await expect(migration.run()).rejects.toMatchObject({ code: "MIGRATION_INTERRUPTED" });
        await migration.repair(runs ? "skip" : "retry");
      } else expect(await migration.state()).toBe(runs ? "applied" : "pending");
      await migration.run({ waitMs: 0 });
      expect([await migration.state(), await migration.tableExists()]).toEqual(["applied", true]);
    });
  });

  test.each(resets)("$name of each of a migration's requests in turn", async ({ fault }) => {
    const { db, server, rows, strike } = rigs.hasty;
    for (let skip = 0; ; skip++) {
      const migration = fresh(rigs.hasty, () => TRANSFER);
      const { hits, error } = await strike({ ...fault, skip }, () => migration.run({ leaseMs: 1500 }));
      if (hits === 0) return expect(skip).toBeGreaterThan(5);
      await eventually(() => server.open).toBe(0);
      if (!error) expect(await rows(), `request ${skip}`).toEqual([1, 1]);
      else {
        expect(error.code, `request ${skip}`).toBe("NETWORK");
        if (!error.outcomeUnknown) expect(await rows(), `request ${skip}`).toEqual([0, 0]);
      }
      await migration.run();
      expect([await migration.state(), await rows()], `request ${skip}`).toEqual(["applied", [1, 1]]);
      await db.batch([db.delete(debits).allRows(), db.delete(credits).allRows()]);
    }
  });
});
