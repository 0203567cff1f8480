import { afterEach, beforeAll, expect, it, vi } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { failure, numbersOf, plain } from "./statements.ts";

const insert = (id: number) => plain(`insert into t values (${id})`);

eachDatabase((target) => {
  if (!target.transactions) {
    it("has no transaction to lose", () => expect(target.driver.begin).toBeUndefined());
    return;
  }
  if (target.inWorkerd) {
    it("has no connection to lose", () => expect(target.server).toBeUndefined());
    return;
  }
  const ids = () => numbersOf(target.driver, "select id from t order by id");
  beforeAll(() => target.driver.execute(plain("create table t (id integer primary key)"), {}));
  afterEach(async () => {
    await vi.waitFor(() => expect(target.server!.open).toBe(0), 60_000);
    target.server!.clearFaults();
    await target.driver.execute(plain("delete from t"), {});
  });

  async function begun() {
    const tx = await target.driver.begin!({});
    await tx.execute(insert(1), {});
    return tx;
  }

  it.each([
    // MariaDB ends an idle session without a word.
    ["expire", target.name === "mysql2" ? "NETWORK" : "TRANSACTION_CLOSED"],
    ["reset", "NETWORK"],
    ["hang", "TIMEOUT"],
  ] as const)("writes nothing more after %s", async (type, code) => {
    const tx = await begun();
    const fault = target.server!.inject({ type, match: "values (2)" });
    const controller = new AbortController();
    const error = failure(tx.execute(insert(2), { signal: controller.signal }));
    await vi.waitFor(() => expect(fault.hits).toBe(1), 60_000);
    if (type === "hang") controller.abort(new DOMException("late", "TimeoutError"));
    expect((await error).code).toBe(code);
    expect((await failure(tx.execute(insert(3), {}))).code).toBe("TRANSACTION_CLOSED");
    expect((await failure(tx.commit({}))).code).toBe("TRANSACTION_CLOSED");
    await tx.rollback();
    expect(await ids()).toEqual([]);
  });

  it.each(["before", "after"] as const)("leaves the outcome open when the line drops %s the commit", async (when) => {
    const tx = await begun();
    target.server!.inject({ type: "reset", when, match: "commit" });
    const { code, outcomeUnknown } = await failure(tx.commit({}));
    expect([code, outcomeUnknown]).toEqual(["NETWORK", undefined]);
    await tx.rollback();
    if (target.name !== "neon") expect(target.server!.open).toBe(0);
    expect(await ids()).toEqual(when === "after" ? [1] : []);
  });
});
