import { type Driver, SelvedgeError } from "selvedge";
import { migrate, migrationStatus, repair, rollback } from "selvedge/migrate";
import { expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { counter, failure, intercept, states, workbench } from "./runner-support.ts";

const add = (n: number) => `update counter set n = n + ${n}`;
const addInCode =
  (n: number) =>
  ({ driver }: { driver: Driver }) =>
    driver.execute({ sql: add(n), params: [] }, {});
const list = [
  counter,
  { id: "1", up: `${add(1)}; create table a (n integer); ${add(10)}`, down: `${add(-1)}; drop table a; ${add(-10)}` },
  { id: "2", up: [add(100), addInCode(1000)], down: [addInCode(-1000), add(-100)] },
];

/** A driver whose process dies before or after a call: nothing that it tries afterwards reaches the database. */
function dying(driver: Driver, moment: number) {
  let clock = 0;
  const tick = () => {
    if (clock++ >= moment) throw new SelvedgeError("NETWORK", "The process died.");
  };
  return {
    died: () => clock > moment,
    driver: intercept(driver, async (_, call) => {
      tick();
      return call().finally(tick);
    }),
  };
}

eachDatabase((target) => {
  const { db, column, exists, reset, expireLease } = workbench(target);
  const total = async () => Number(await column("select n from counter"));

  it.each(["up", "down"])(
    "a runner killed at each call in turn, going %s, can be finished",
    async (direction) => {
      const go = (db: { driver: Driver }) => (direction === "up" ? migrate(db, list) : rollback(db, list, { to: "0" }));
      const repairs = new Set<string>();
      for (let moment = 0; ; moment++) {
        await reset();
        if (direction === "down") await migrate(db(), list);
        const victim = dying(target.driver, moment);
        await go(victim).catch((error) => expect(error.code).toBe("NETWORK"));
        if (!victim.died()) break;
        if (await exists("selvedge_migrations_lease")) await expireLease();

        const stuck = (await migrationStatus(db(), list)).find(({ state }) => state === "interrupted");
        if (stuck) {
          await failure(go(db()), "MIGRATION_INTERRUPTED", `{ id: "${stuck.id}", action: "skip" }`);
          // As the message asks: look whether the step took effect.
          const [, verb, table] = /^(create|drop) table (\w+)/.exec(stuck.stoppedAt!.sql ?? "") ?? [];
          const present = table ? await exists(table) : (await total()) >= 1000;
          const action = present === (direction === "up") ? "skip" : "retry";
          repairs.add(`${verb ? "ddl" : "function"} ${action}`);
          await repair(db(), list, { id: stuck.id, action });
        }
        await go(db());
        const rest = direction === "up" ? "applied" : "pending";
        expect(
          [await total(), await exists("a"), states(await migrationStatus(db(), list))],
          `killed at moment ${moment}`,
        ).toEqual([direction === "up" ? 1111 : 0, direction === "up", ["applied", rest, rest]]);
      }
      const ddl = target.family === "mysql" ? ["ddl retry", "ddl skip"] : [];
      expect([...repairs].sort()).toEqual([...ddl, "function retry", "function skip"]);
    },
    600_000,
  );

  it("does not invite a second rollback when the answer to the first is lost", async () => {
    const migrations = [counter, { id: "1", up: add(7), down: add(-7) }];
    await migrate(db(), migrations);
    let sent = false;
    const driver = intercept(target.driver, async (sql, call) => {
      const result = await call();
      sent ||= sql.includes(add(-7));
      if (sent && (sql === "commit" || sql.includes(";"))) throw new SelvedgeError("NETWORK", "Lost.");
      return result;
    });
    const error = await failure(rollback({ driver }, migrations), "NETWORK", "would revert the migration before it");
    expect(error.message).not.toMatch("safe to run again");
    expect(states(await migrationStatus(db(), migrations))).toEqual(["applied", "pending"]);
  });

  it("says how far a rollback of several came", async () => {
    const migrations = [
      counter,
      { id: "1", up: add(1), down: "delete from a" },
      { id: "2", up: add(2), down: add(-2) },
    ];
    await migrate(db(), migrations);
    await failure(
      rollback(db(), migrations, { steps: 2 }),
      "MIGRATION_FAILED",
      'already reverted "2", so ask for 1 fewer',
    );
  });

  // D1 is a binding, with no server to inject faults into.
  if (target.inWorkerd) return;

  const faults = [
    [{ type: "reset" }, "NETWORK"],
    [{ type: "reset", when: "after" }, "NETWORK"],
    [{ type: "truncate" }, "NETWORK"],
    [{ type: "garbage" }, "NETWORK"],
    [{ type: "status", status: 401 }, "AUTHENTICATION"],
    [{ type: "status", status: 429, retryAfter: 1 }, "UNAVAILABLE"],
    [{ type: "status", status: 500, when: "after" }, "UNAVAILABLE"],
    [{ type: "status", status: 503 }, "UNAVAILABLE"],
    [{ type: "hang", when: "after" }, "ABORTED"],
  ] as const;
  // A socket has no HTTP status.
  const possible = faults.filter(([{ type }]) => type !== "status" || !/pg|mysql2/.test(target.name));

  it.each(possible)("%j ends with %s, and the next run applies the change once", async (fault: any, code) => {
    const migrations = [counter, { id: "1", up: add(7) }];
    await migrate(db(), [counter]);
    const injected = target.server!.inject({ ...fault, match: add(7) });
    const controller = new AbortController();
    const failed = failure(migrate(db(), migrations, { signal: controller.signal }), code, 'Migration "1" failed');
    if (fault.type === "hang") {
      await expect.poll(() => injected.hits, { timeout: 60_000 }).toBe(1);
      controller.abort();
    }
    await failed;
    target.server!.clearFaults();
    await migrate(db(), migrations, { waitMs: 0 });
    expect(await total()).toBe(7);
  });
});
