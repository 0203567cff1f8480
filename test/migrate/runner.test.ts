import { sql } from "selvedge";
import { baseline, type MigrationEvent, migrate, migrationStatus, repair, rollback } from "selvedge/migrate";
import { describe, expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { counter, create, failure, ids, states, workbench } from "./runner-support.ts";

const [a, b, c] = [create("a"), create("b"), create("c")];

eachDatabase((target) => {
  const { db, run, column, exists } = workbench(target);
  const status = async (migrations: any[]) => states(await migrationStatus(db(), migrations));

  describe("migrate", () => {
    it("applies in order, records each, and then costs one round trip", async () => {
      const events: MigrationEvent[] = [];
      const { applied } = await migrate(db(), [a, b], { onProgress: (event) => events.push(event) });
      expect(applied).toMatchObject([
        { id: a.id, statements: [a.up] },
        { id: b.id, statements: [b.up] },
      ]);
      expect(events.map(({ type }) => type)).toEqual(["start", "step", "finish", "start", "step", "finish"]);
      const [first] = await migrationStatus(db(), [a, b]);
      expect(first).toMatchObject({ state: "applied", checksum: expect.stringMatching(/^[0-9a-f]{64}$/) });
      expect(first!.durationMs).toBeGreaterThanOrEqual(0);
      // Wide enough for a loaded machine, and narrower than the sessions' offset from UTC.
      expect(Math.abs(Date.now() - first!.appliedAt!.getTime())).toBeLessThan(600_000);

      const before = target.requests;
      expect(await migrate(db(), [a, b])).toEqual({ applied: [] });
      expect(target.requests - before).toBe(1);
    });

    it("stops at an id or a version", async () => {
      expect(ids((await migrate(db(), [a, b, c], { to: a.id })).applied)).toEqual([a.id]);
      expect(ids((await migrate(db(), [a, b, c], { to: "2" })).applied)).toEqual([b.id]);
      expect(await status([a, b, c])).toEqual(["applied", "applied", "pending"]);
      await failure(migrate(db(), [a, b, c], { to: "9" }), "INVALID_MIGRATION", '"9"');
    });

    it("writes nothing for a dry run or a status", async () => {
      const { applied } = await migrate(db(), [{ id: "1", up: [counter.up, () => {}] }], { dryRun: true });
      expect(applied[0]!.statements).toEqual([...counter.up.split("; "), null]);
      expect(await status([a])).toEqual(["pending"]);
      for (const table of ["counter", "selvedge_migrations", "selvedge_migrations_lease"])
        expect(await exists(table)).toBe(false);
    });

    it("applies 100 after 200 only when allowed, and never skips it", async () => {
      const [early, late] = [create("a", "100"), create("b", "200")];
      await migrate(db(), [late]);
      await failure(migrate(db(), [early, late]), "MIGRATION_MISMATCH", /"100" is pending, but the later "200"/);
      await failure(migrate(db(), [early], { allowMissing: true }), "MIGRATION_MISMATCH", /"100" is pending/);
      expect(await status([early, late])).toEqual(["out-of-order", "applied"]);
      await migrate(db(), [early, late], { allowOutOfOrder: true });
      expect(await exists("a")).toBe(true);
      expect(ids((await rollback(db(), [early, late])).reverted)).toEqual(["100"]);
    });

    it("reports edited and missing migrations together, before applying anything", async () => {
      await migrate(db(), [a, b]);
      const edited = { ...a, up: "create table a (n bigint)" };
      await failure(migrate(db(), [edited, c]), "MIGRATION_MISMATCH", /"0001_a" was edited.*\n.*"0002_b" is in the/);
      expect(await status([edited, c])).toEqual(["edited", "pending", "missing"]);
      expect(await exists("c")).toBe(false);
      expect(await migrate(db(), [a], { allowMissing: true })).toEqual({ applied: [] });

      await repair(db(), [edited, c], { id: a.id, action: "accept" });
      await repair(db(), [edited, c], { id: "2", action: "forget" });
      expect(ids((await migrate(db(), [edited, c])).applied)).toEqual([c.id]);
    });

    it("reruns a repeatable migration when it changes, after the others", async () => {
      const view = (n: number) => ({
        id: "R__totals",
        repeatable: true,
        up: `drop view if exists totals; create view totals as select n + ${n} as n from counter`,
      });
      expect(ids((await migrate(db(), [view(1), counter, a], { to: "0" })).applied)).toEqual([counter.id]);
      expect(ids((await migrate(db(), [view(1), counter, a])).applied)).toEqual([a.id, "R__totals"]);
      expect((await migrate(db(), [view(1), counter, a])).applied).toEqual([]);
      await migrate(db(), [view(2), counter, a]);
      expect(await column("select n from totals")).toEqual(["2"]);
      await rollback(db(), [view(2), counter, a]);
      expect(await status([view(2), counter, a])).toEqual(["pending", "applied", "pending"]);
    });

    it("hands functions the database, and tells their edits by fingerprint", async () => {
      const handle = db();
      const up = async (given: typeof handle) => {
        expect(given).toBe(handle);
        await given.execute(sql`update counter set n = n + ${5}`);
      };
      await migrate(handle, [counter, { id: "1", up, fingerprint: "one" }]);
      expect(await column("select n from counter")).toEqual(["5"]);
      expect(await status([counter, { id: "1", up }])).toEqual(["applied", "applied"]);
      expect(await status([counter, { id: "1", up, fingerprint: "two" }])).toEqual(["applied", "edited"]);
    });

    it("keeps ids and SQL text as they are", async () => {
      const names = ['it\'s \\ ? $1 "é" 😀; --', "Case", "case", "__proto__"];
      const list = [
        { id: "0", up: "create table a (t varchar(50)); insert into a values ('a;b -- ? $1 ''c'' /* 😀')" },
        ...names.map((id) => ({ id, up: "-- nothing" })),
      ];
      await migrate(db(), list);
      expect(await status(list)).toEqual(list.map(() => "applied"));
      expect(await column("select t from a")).toEqual(["a;b -- ? $1 'c' /* 😀"]);
    });

    it("keeps a second history apart", async () => {
      await migrate(db(), [a]);
      await migrate(db(), [b], { table: "selvedge_other" });
      expect(await status([a])).toEqual(["applied"]);
      await failure(migrate(db(), [b], { table: "a; drop table a" }), "CONFIGURATION");
    });

    it("refuses a bad list or script before applying any of it", async () => {
      const cases: [any, RegExp][] = [
        [a, /twice/],
        [{ id: "", up: "" }, /needs an id/],
        [null, /needs an id/],
        [{ id: "x" }, /needs `up`/],
        [{ id: "x", up: () => {}, repeatable: true }, /fingerprint/],
        [{ id: "x", up: "select 1;\nselect 'secret" }, /"x" cannot run. The string that starts on line 2 never ends/],
        [{ id: "x", up: "select 1; commit; select 2" }, /controls a transaction/],
        [{ id: "x", up: "vacuum" }, /selvedge:no-transaction/],
        [{ id: "x", up: "-- selvedge:no-transaction\nset foreign_key_checks = 0; select 1" }, /new connection/],
      ];
      for (const [bad, message] of cases) await failure(migrate(db(), [a, bad]), "INVALID_MIGRATION", message);
      await failure(migrate(db(), [a], { leaseMs: Number.NaN }), "CONFIGURATION");
      await failure(migrate(db(), [a], { signal: AbortSignal.abort() }), "ABORTED");
      expect(await exists("a")).toBe(false);
    });

    it("takes a script wrapped in begin and commit", async () => {
      await migrate(db(), [counter, { id: "1", up: "BEGIN;\nupdate counter set n = 7;\nCOMMIT;" }]);
      expect(await column("select n from counter")).toEqual(["7"]);
    });
  });

  describe("a failure", () => {
    it("leaves no data change and no history row, and quotes no value", async () => {
      const bad = { id: "1", up: "update counter set n = 1;\ninsert into counter values (nullif(8675309, 8675309))" };
      const error = await failure(migrate(db(), [counter, bad, a]), "MIGRATION_FAILED", "Nothing of it was applied");
      expect(error.cause).toMatchObject({ code: "NOT_NULL_VIOLATION" });
      expect(error.message).not.toContain("8675309");
      if (target.locatesFailures) expect(error.message).toContain("(insert on line 2)");
      expect(await column("select n from counter")).toEqual(["0"]);
      expect(await status([counter, bad, a])).toEqual(["applied", "pending", "pending"]);
    });

    it("undoes DDL, or on MySQL goes on from the statement that failed", async () => {
      const bad = { id: "1", up: `${a.up}; create table b (n nonsense nonsense (; ${c.up}`.replace("(;", "(x));") };
      await failure(migrate(db(), [bad]), "MIGRATION_FAILED");
      expect(await exists("a")).toBe(target.family === "mysql");
      expect(await status([bad])).toEqual([target.family === "mysql" ? "partial" : "pending"]);
      await migrate(db(), [{ id: "1", up: [a.up, b.up, c.up].join(";") }]);
      expect(await exists("c")).toBe(true);
    });

    it("outside a transaction keeps the steps that ran, and notices when they are edited", async () => {
      const script = (first: number, table: string) => ({
        id: "1",
        up: `-- selvedge:no-transaction\nupdate counter set n = n + ${first};\nupdate ${table} set n = n + 10`,
        down: "select 1",
      });
      await failure(migrate(db(), [counter, script(1, "a")]), "MIGRATION_FAILED", /step 2 of 2.*first step stays/);
      await failure(migrate(db(), [counter, script(2, "counter")]), "MIGRATION_INTERRUPTED", "has been edited");
      await failure(rollback(db(), [counter, script(1, "a")]), "MIGRATION_INTERRUPTED", "Run migrate");
      await migrate(db(), [counter, script(1, "counter")]);
      expect(await column("select n from counter")).toEqual(["11"]);
    });

    it("of a function needs a repair, unless the migration is idempotent", async () => {
      let calls = 0;
      const flaky = () => {
        if (++calls < 3) throw new Error("password=hunter2");
      };
      const list = [counter, { id: "1", up: ["update counter set n = n + 1", flaky, "update counter set n = n * 10"] }];
      const error = await failure(migrate(db(), list), "MIGRATION_FAILED", 'action: "skip"');
      expect(error.message).not.toContain("hunter2");
      await failure(migrate(db(), list), "MIGRATION_INTERRUPTED", "step 2 of 3 (a function)");
      await repair(db(), list, { id: "1", action: "retry" });
      await failure(migrate(db(), list), "MIGRATION_FAILED");
      await migrate(db(), [counter, { ...list[1]!, idempotent: true }]);
      expect([calls, await column("select n from counter")]).toEqual([3, ["10"]]);
      await failure(repair(db(), list, { id: "1", action: "skip" }), "MIGRATION_MISMATCH", "no unfinished step");
    });
  });

  describe("rollback", () => {
    it("reverts the latest, down to a version, or all", async () => {
      const list = [counter, a, b, c];
      await migrate(db(), list);
      expect((await rollback(db(), list, { dryRun: true })).reverted).toMatchObject([{ statements: [c.down] }]);
      expect(ids((await rollback(db(), list)).reverted)).toEqual([c.id]);
      await failure(rollback(db(), list, { to: c.id }), "MIGRATION_MISMATCH", "not applied");
      expect(ids((await rollback(db(), list, { to: "0" })).reverted)).toEqual([b.id, a.id]);
      expect([await exists("a"), await exists("counter")]).toEqual([false, true]);
      expect(ids((await rollback(db(), list, { steps: Infinity })).reverted)).toEqual([counter.id]);
      expect((await rollback(db(), list)).reverted).toEqual([]);
      await failure(rollback(db(), list, { steps: 0 }), "CONFIGURATION");
    });

    it("starts only if every migration can be reverted", async () => {
      await migrate(db(), [a, b]);
      for (const down of [undefined, "-- irreversible"])
        await failure(rollback(db(), [{ ...a, down }, b], { steps: 2 }), "INVALID_MIGRATION", '"0001_a" has');
      await failure(rollback(db(), [a], { allowMissing: true }), "INVALID_MIGRATION", "not among");
      expect(await exists("b")).toBe(true);
      await rollback(db(), [a, { ...b, down: [] }]);
      expect([await status([a, b]), await exists("b")]).toEqual([["applied", "pending"], true]);
    });
  });

  it("baseline records without running", async () => {
    await run(a.up);
    expect(await baseline(db(), [a, b], { to: "1", dryRun: true })).toEqual({ recorded: [a.id] });
    expect(await exists("selvedge_migrations")).toBe(false);
    expect(await baseline(db(), [a, b], { to: "1" })).toEqual({ recorded: [a.id] });
    expect((await migrationStatus(db(), [a]))[0]).not.toHaveProperty("durationMs");
    expect(ids((await migrate(db(), [a, b])).applied)).toEqual([b.id]);
    expect(await baseline(db(), [a, b, c])).toEqual({ recorded: [c.id] });
    expect(await exists("c")).toBe(false);
  });
});
