import { fork } from "node:child_process";
import { once } from "node:events";
import { migrate, migrationStatus, repair, rollback } from "selvedge/migrate";
import { expect, it, onTestFinished } from "vitest";
import { eachDatabase, type Target } from "../support/databases.ts";
import { counter, create, failure, ids, intercept, states, workbench } from "./runner-support.ts";

const add = { id: "0005_add", up: "update counter set n = n + 100", down: "update counter set n = n - 100" };

async function startRunner(target: Target, migrations: object[], options = {}) {
  const connection = target.inWorkerd ? undefined : target.connection;
  const argument = JSON.stringify({ label: target.label, connection, migrations, options });
  const child = fork(new URL("runner-process.ts", import.meta.url), [argument], { execArgv: [] });
  onTestFinished(() => void child.kill());
  let applied: string[] = [];
  const closed = once(child, "close").then(([code, signal]) => ({ code, signal, applied }));
  child.on("message", async ({ call, method, argument, ...report }: any) => {
    applied = report.applied ?? applied;
    if (!method) return;
    const answer = await (target.driver as any)[method](argument, {}).then(
      (value: unknown) => ({ value }),
      (error: Error) => ({ error: { ...error, message: error.message } }),
    );
    child.send({ call, ...answer }, () => {});
  });
  await Promise.race([once(child, "message"), closed]);
  return () => {
    child.send({});
    return closed;
  };
}

eachDatabase((target) => {
  const { db, run, column, expireLease } = workbench(target);
  const total = async () => Number(await column("select n from counter"));

  /** A database that stops before the first call that matches, until it is told to go on. */
  function pausing(pattern: RegExp) {
    const [paused, resumed] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
    const driver = intercept(target.driver, async (sql, call) => {
      if (pattern.test(sql)) {
        paused.resolve();
        await resumed.promise;
      }
      return call();
    });
    return { driver, paused: paused.promise, resume: resumed.resolve };
  }

  it("eight processes race from an empty database, and each migration applies once", async () => {
    const list = [counter, create("a"), { id: "0002_code", up: ["update counter set n = n + 1", "@add"] }, add];
    const runners = await Promise.all(Array.from({ length: 8 }, () => startRunner(target, list)));
    const results = await Promise.all(runners.map((go) => go()));
    expect(results.map(({ code }) => code)).toEqual(Array(8).fill(0));
    expect(results.flatMap(({ applied }) => applied).sort()).toEqual(ids(list));
    expect(await total()).toBe(10101);
  });

  it("three instances apply an update once, and revert one migration between them", async () => {
    await migrate(db(), [counter]);
    await Promise.all([1, 2, 3].map(() => migrate(db(), [counter, add])));
    expect(await total()).toBe(100);
    const slow = pausing(/as free/);
    const second = rollback(slow, [counter, add]);
    await slow.paused;
    await rollback(db(), [counter, add]);
    slow.resume();
    expect([await second, await total()]).toEqual([{ reverted: [] }, 0]);
  });

  it("outlives the lease of a process that was killed", async () => {
    const list = (step: any) => [counter, { id: "1", up: [add.up, step, add.up] }];
    const go = await startRunner(target, list("@die"), { leaseMs: 500 });
    expect((await go()).signal).toBe("SIGKILL");
    const mended = list(() => {});
    await failure(migrate(db(), mended), "MIGRATION_INTERRUPTED", "step 2 of 3");
    await repair(db(), mended, { id: "1", action: "skip" });
    await migrate(db(), mended);
    expect(await total()).toBe(200);
  });

  it("fences a holder that stalled, which then finds its work done", async () => {
    await migrate(db(), [counter]);
    const stale = pausing(/^update selvedge_migrations_lease set holder = (holder|case)/);
    const late = migrate(stale, [counter, add]);
    await stale.paused;
    await failure(migrate(db(), [counter, add], { waitMs: 0 }), "MIGRATION_LOCKED");
    await expireLease();
    await migrate(db(), [counter, add]);
    stale.resume();
    expect([await late, await total()]).toEqual([{ applied: [] }, 100]);
  });

  it("fences a stalled rollback, which no key of the history would stop", async () => {
    await migrate(db(), [counter, add]);
    const stale = pausing(/^update selvedge_migrations_lease set holder = (holder|case)/);
    const late = rollback(stale, [counter, add]);
    await stale.paused;
    await expireLease();
    await rollback(db(), [counter, add]);
    stale.resume();
    expect([await late, await total()]).toEqual([{ reverted: [] }, 0]);
  });

  it("renews the lease during a function, and signals it when the lease is lost", async () => {
    const renewals = async () => Number(await column("select renewals from selvedge_migrations_lease"));
    async function up(_: unknown, { signal }: { signal: AbortSignal }) {
      const before = await renewals();
      await expect.poll(renewals, { timeout: 60_000 }).toBeGreaterThan(before + 1);
      expect(signal.aborted).toBe(false);
      const lost = once(signal, "abort");
      await run("update selvedge_migrations_lease set holder = 'another', expires_at = 0");
      await lost;
    }
    const list = [{ id: "1", up }, counter];
    expect(ids((await migrate(db(), list, { leaseMs: 200 })).applied)).toEqual(ids(list));
    expect(states(await migrationStatus(db(), list))).toEqual(["applied", "applied"]);
  });
});
