import { checkHealth, container, scoped, singleton, stopWithin } from "selvedge/container";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { never, sleep } from "./helpers.ts";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** What `work` has come to after `ms` on the fake clock, by when it must have left no timer. */
async function after<T>(ms: number, work: Promise<T>): Promise<T> {
  let outcome: T | undefined;
  work.then((value) => (outcome = value));
  await vi.advanceTimersByTimeAsync(ms);
  expect([outcome === undefined, vi.getTimerCount()]).toEqual([false, 0]);
  return outcome as T;
}

const timeouts = { init: Infinity, defer: Infinity, dispose: Infinity, health: Infinity };
const limits = {
  TIMEOUT: () => ({ timeout: 1000 }),
  ABORTED() {
    const controller = new AbortController();
    setTimeout(() => controller.abort(), 990);
    return { signal: controller.signal };
  },
};

test.each(["TIMEOUT", "ABORTED"] as const)(
  "stopping ends at its limit with %s, and calls every disposer",
  async (code) => {
    const log: string[] = [];
    const stuck = (name: string) => ({ dispose: () => log.push(name) && never() });
    const pool = singleton("pool", {}, () => 1, { dispose: () => log.push("pool") });
    const cache = singleton("cache", { pool }, () => 1, stuck("cache"));
    const db = scoped("db", { cache }, () => 1, stuck("db"));
    const app = container({ timeouts, onError() {} });
    const [closing, busy] = [await app.open(), await app.open()];
    await closing.get(db);
    closing.close();
    busy.defer(never);
    busy.get(scoped("unmade", {}, never));
    const { errors } = await after(1000, stopWithin(app, limits[code]()));
    expect(log).toEqual(["db", "cache", "pool"]);
    expect(errors).toMatchObject(Array(3).fill({ cause: { code } }));
  },
);

test("a stop that fits its limit is not cut", async () => {
  const app = container();
  await app.run((scope) => scope.get(singleton("slow", {}, () => 1, { dispose: () => sleep(990) })));
  expect((await after(995, stopWithin(app, { timeout: 1000 }))).errors).toEqual([]);
  await expect(stopWithin(app, { timeout: 0 })).rejects.toThrow("timeout must be");
});

test.each(["TIMEOUT", "ABORTED"] as const)(
  "a health check ends at its limit with %s, teardown included",
  async (code) => {
    let given: AbortSignal | undefined;
    const [unreached, dispose] = [vi.fn(), vi.fn(never)];
    const hang = (_: unknown, { signal }: { signal: AbortSignal }) => {
      given = signal;
      return never();
    };
    const services = [
      scoped("quick", {}, () => 1, { health: () => sleep(900), dispose }),
      singleton("stuck", {}, () => 1, { health: hang }),
      singleton("unreached", {}, () => 1, { health: unreached }),
    ];
    const app = container({ services, timeouts, onError() {} });
    const { checks } = await after(1000, checkHealth(app, { concurrency: 1, ...limits[code]() }));
    expect(checks).toMatchObject([{ healthy: true }, { error: { code } }, { error: { code } }]);
    expect([given?.aborted, unreached.mock.calls.length, dispose.mock.calls.length]).toEqual([true, 0, 1]);
  },
);

test("a health check's limit covers the start, and a signal that has already fired", async () => {
  const app = container({ services: [singleton("slow", {}, never, { eager: true })], timeouts });
  expect((await after(10, checkHealth(app, { timeout: 10 }))).checks).toMatchObject([
    { name: "start", healthy: false },
  ]);
  expect((await checkHealth(container(), { signal: AbortSignal.abort() })).healthy).toBe(false);
  await expect(checkHealth(app, { timeout: Number.NaN })).rejects.toThrow("timeout must be");
});
