import { database, type ErrorCode, type ErrorDetails, SelvedgeError, sql } from "selvedge";
import { checkHealth, container, scoped, signal, singleton } from "selvedge/container";
import { expect, it, onTestFinished, vi } from "vitest";
import * as t from "./support.ts";
import { balanceOf, codeOf, counted, failure, never, setBalance, watched } from "./support.ts";

t.withAccounts((target) => {
  /** A driver whose first calls fail. */
  const flaky = (times: number, code: ErrorCode, details?: ErrorDetails) =>
    watched(target.driver, (send) => (times-- > 0 ? Promise.reject(new SelvedgeError(code, "", details)) : send()));
  const quick = { retry: { delay: 1 } };

  it("sends nothing for a request that was cancelled", async () => {
    const request = database(target.driver).forRequest({ signal: AbortSignal.abort() });
    const [errors, trips] = await counted(target, () =>
      Promise.all([failure(balanceOf(request, 1)), failure(setBalance(request, 1, 5))]),
    );
    expect(errors).toMatchObject([{ code: "ABORTED" }, { code: "ABORTED", outcomeUnknown: false }]);
    expect(trips).toBe(0);
  });

  it("cancels the calls under way with the request's signal", async () => {
    const controller = new AbortController();
    const { driver, calls } = watched(target.driver, never);
    const request = database(driver, { timeout: 100_000 }).forRequest({ signal: controller.signal });
    const codes = Promise.all([1, 2].map((id) => codeOf(balanceOf(request, id))));
    await vi.waitFor(() => expect(calls.length).toBeGreaterThan(0));
    controller.abort();
    expect(await codes).toEqual(["ABORTED", "ABORTED"]);
    expect(calls.filter((call) => !call.signal?.aborted)).toEqual([]);
  });

  it("times out by the query's, the request's or the database's setting", async () => {
    const { driver, calls } = watched(target.driver, never);
    const long = database(driver, { timeout: 1e9 });
    const reads = [
      balanceOf(database(driver, { timeout: 5 }), 1),
      balanceOf(long.forRequest({ timeout: 5 }), 1),
      balanceOf(long.forRequest({ timeout: 1e9 }), 1).options({ timeout: 5 }),
    ];
    expect(await Promise.all(reads.map(codeOf))).toEqual(["TIMEOUT", "TIMEOUT", "TIMEOUT"]);
    expect(calls.map((call) => call.signal?.aborted)).toEqual([true, true, true]);
    expect(await failure(setBalance(long, 1, 5).options({ timeout: 5 }))).toMatchObject({ outcomeUnknown: true });
    expect(await codeOf(balanceOf(long, 1).options({ timeout: Number.NaN }))).toBe("CONFIGURATION");
  });

  it.each(["NETWORK", "UNAVAILABLE", "CONFLICT"] as const)("retries a read after %s, twice", async (code) => {
    expect(await balanceOf(database(flaky(2, code).driver, quick).forRequest(), 1)).toBe(100);
    expect(await codeOf(balanceOf(database(flaky(3, code).driver, quick), 1))).toBe(code);
  });

  it("does not retry a refusal, or wait longer than maxDelay", async () => {
    expect(await codeOf(balanceOf(database(flaky(1, "AUTHENTICATION").driver), 1))).toBe("AUTHENTICATION");
    const busy = flaky(1, "UNAVAILABLE", { retryAfter: 60_000 });
    expect(await failure(balanceOf(database(busy.driver), 1))).toMatchObject({ retryAfter: 60_000 });
  });

  it("backs off, heeds the server's wait, and stops waiting when cancelled", async () => {
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "Date"], now: 0 });
    onTestFinished(() => void vi.useRealTimers());
    const times: number[] = [];
    const { driver } = watched(target.driver, () =>
      Promise.reject(new SelvedgeError("UNAVAILABLE", "", { retryAfter: times.push(Date.now()) === 3 ? 1500 : 0 })),
    );
    const db = database(driver, { retry: { retries: 9, delay: 100 } });
    const code = codeOf(balanceOf(db, 1).options({ timeout: 1900 }));
    await vi.runAllTimersAsync();
    expect(await code).toBe("TIMEOUT");
    const waits = times.slice(1).map((time, i) => time - times[i]!);
    expect(waits).toEqual([expect.closeTo(75, -1.72), expect.closeTo(150, -2.01), 1500]);
  });

  it("never retries a write whose answer was lost, and says so", async () => {
    const lossy = watched(target.driver, (send) => send().then(() => Promise.reject(new SelvedgeError("NETWORK", ""))));
    const fault = target.server?.inject({ type: "reset", when: "after" });
    const db = database(fault ? target.driver : lossy.driver, quick);
    const error = await failure(db.forRequest().execute(sql`update accounts set balance = balance + 1`));
    expect(error).toMatchObject({
      code: "NETWORK",
      outcomeUnknown: true,
      message: expect.stringMatching(/may or may not/),
    });
    expect(await balanceOf(database(target.driver), 1)).toBe(101);
  });

  it("holds a request to its budget of round trips", async () => {
    const db = database(target.driver, { maxRoundTrips: 1 });
    const request = db.forRequest({ maxRoundTrips: 2 });
    await balanceOf(request, 1);
    await balanceOf(request, 2);
    expect(await counted(target, () => codeOf(setBalance(request, 1, 5)))).toEqual(["LIMIT_EXCEEDED", 0]);
    const next = db.forRequest();
    expect([await balanceOf(next, 1), await codeOf(balanceOf(next, 2))]).toEqual([100, "LIMIT_EXCEEDED"]);
  });

  it("gives its totals as a Server-Timing value", async () => {
    const request = database(target.driver).forRequest();
    await Promise.all([balanceOf(request, 1), balanceOf(request, 1), setBalance(request, 1, 5)]);
    expect(request.serverTiming()).toMatch(/^db;dur=\d+\.\d;desc="queries=3 round-trips=2( rows-\w+=\d+)*"$/);
    expect(request.stats.duration).toBeGreaterThan(0);
  });

  it("settles what is in flight when disposed, then refuses use", async () => {
    const request = database(target.driver).forRequest();
    const settled: unknown[] = [];
    for (const query of [setBalance(request, 1, 5), t.broken(request), balanceOf(request, 1)]) {
      query.then(
        () => settled.push("ok"),
        (error: any) => settled.push(error.code),
      );
    }
    await request[Symbol.asyncDispose]();
    expect(settled.sort()).toEqual(["DATABASE_ERROR", "ok", "ok"]);
    expect(await codeOf(balanceOf(request, 1))).toBe("HANDLE_CLOSED");
  });

  it("is checked and closed by its container", async () => {
    let down = false;
    const close = vi.fn();
    const { driver } = watched(target.driver, (send) =>
      down ? Promise.reject(new SelvedgeError("NETWORK", "")) : send(),
    );
    const primary = singleton("primary", {}, () =>
      database({ ...driver, close }, { replicas: [{ ...driver, close }] }),
    );
    const db = scoped("db", { primary, signal }, ({ primary, signal }) => primary.forRequest({ signal }));
    const app = container({ services: [db] });
    const [shared, request] = await app.run(async (scope) => [await scope.get(primary), await scope.get(db)] as const);
    expect(await codeOf(balanceOf(request, 1))).toBe("HANDLE_CLOSED");
    expect((await checkHealth(app)).healthy).toBe(true);
    down = true;
    expect((await checkHealth(app)).healthy).toBe(false);
    await app.stop();
    expect(close).toHaveBeenCalledTimes(2);
    expect(await codeOf(balanceOf(shared, 1))).toBe("HANDLE_CLOSED");
    expect(await codeOf((shared as any).transaction(() => {}))).toBe("HANDLE_CLOSED");
    expect(() => shared.forRequest()).toThrow(/closed/);
  });
});
