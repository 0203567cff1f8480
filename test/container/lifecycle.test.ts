import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import {
  container,
  type DisposeContext,
  type LifecycleEvent,
  SelvedgeError,
  ServiceError,
  scoped,
  signal,
  singleton,
  transient,
} from "selvedge/container";
import { describe, expect, test, vi } from "vitest";
import { never, rejection, sleep, throwing } from "./helpers.ts";

const boom = new Error("boom, with a secret");
const quiet = { onError() {} };

describe("starting", () => {
  test("independent branches start in parallel, and dependents after their init", async () => {
    const [left, right] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
    const log: string[] = [];
    // Each waits for the other to have begun.
    const a = singleton("a", {}, () => (left.resolve() as undefined) ?? right.promise, {
      init: () => sleep(2).then(() => log.push("a")),
    });
    const b = singleton("b", {}, async () => {
      right.resolve();
      await left.promise;
      return { onInit: () => sleep(5).then(() => log.push("b")) };
    });
    const top = singleton("top", { a, b }, () => log.push("top"), { eager: true });
    const app = container({ services: [top, singleton("lazy", {}, () => log.push("lazy"))] });
    expect(log).toEqual([]);
    await Promise.all([app.start(), app.start(), app.run(() => log.push("handler"))]);
    expect(log).toEqual(["a", "b", "top", "handler"]);
  });

  test("a failed start unwinds what started, even a slower branch, and can be tried again", async () => {
    const log: string[] = [];
    const dispose = (name: string, { failed }: DisposeContext) => log.push(`${name} ${failed}`);
    const base = singleton("base", {}, () => "base", { dispose });
    const slow = singleton("slow", { base }, () => sleep(10).then(() => "slow"), { eager: true, dispose });
    const flaky = singleton("flaky", { base }, vi.fn().mockRejectedValueOnce(boom), { eager: true });
    const app = container({ services: [slow, flaky] });
    for (const error of await Promise.all([rejection(app.start()), rejection(app.run(() => {}))])) {
      expect(error).toMatchObject({ chain: ["start", "flaky"], cause: boom });
    }
    expect(log.splice(0)).toEqual(["slow true", "base true"]);
    expect(await app.run((scope) => scope.coldStart)).toBe(true);
    await app.stop();
    expect(log).toEqual(["slow false", "base false"]);
  });

  test.each([singleton, scoped] as (typeof scoped)[])(
    "a failed factory is tried again, and its error has the chain",
    async (lifetime) => {
      const flaky = lifetime("flaky", {}, vi.fn().mockImplementationOnce(throwing(boom)).mockReturnValue(1));
      const top = scoped(
        "top",
        { middle: transient("middle", { flaky }, ({ flaky }) => flaky) },
        ({ middle }) => middle,
      );
      await container().run(async (scope) => {
        const error = await rejection(scope.get(top));
        expect(error).toBeInstanceOf(ServiceError);
        expect(error).toMatchObject({ code: "SERVICE_FAILED", cause: boom });
        expect(error.message).toBe("Could not create top → middle → flaky. See this error's cause.");
        expect(await scope.get(top)).toBe(1);
      });
    },
  );

  test("the message of Selvedge's own error is passed on", async () => {
    const db = scoped("db", {}, throwing(new SelvedgeError("CONFIGURATION", "The url is missing.")));
    await expect(container().run((scope) => scope.get(db))).rejects.toThrow("Could not create db. The url is missing.");
  });

  test.each([throwing(boom), never])("an instance whose init fails or hangs is disposed", async (init) => {
    const dispose = vi.fn();
    const broken = scoped("broken", {}, () => "made", { init, dispose, timeouts: { init: 5 } });
    await rejection(container().run((scope) => scope.get(broken)));
    expect(dispose).toHaveBeenCalledExactlyOnceWith("made", expect.objectContaining({ failed: true }));
  });

  test("a factory that times out is signalled, and its late instance is disposed", async () => {
    const late = Promise.withResolvers<string>();
    const [dispose, init] = [vi.fn(), vi.fn()];
    let given: AbortSignal | undefined;
    const slow = singleton(
      "slow",
      {},
      (_, { signal }) => {
        given = signal;
        return late.promise;
      },
      { dispose, init },
    );
    const app = container({ timeouts: { init: 5 } });
    expect((await rejection(app.run((scope) => scope.get(slow)))).cause.code).toBe("TIMEOUT");
    expect(given?.aborted).toBe(true);
    late.resolve("late");
    await sleep();
    await app.stop();
    expect(dispose).toHaveBeenCalledOnce();
    expect(init).not.toHaveBeenCalled();
  });

  test("a singleton's signal is not that of the request which started it", async () => {
    const eager = singleton("eager", {}, async (_, { signal }) => signal, {
      eager: true,
      timeouts: { init: Infinity },
    });
    const got = await container({ services: [eager] }).run((scope) => scope.get(eager), {
      signal: AbortSignal.abort(),
    });
    expect(got.aborted).toBe(false);
  });
});

describe("teardown", () => {
  test("dependents go first, each awaited; all run; every error is reported", async () => {
    const log: string[] = [];
    const errors: Error[] = [];
    const base = scoped("base", {}, () => ({
      open: true,
      [Symbol.dispose]() {
        this.open = false;
        log.push("base");
      },
    }));
    const user = scoped("user", { base }, ({ base }) => ({
      [Symbol.asyncDispose]: () => sleep(5).then(() => void log.push(`user saw ${base.open}`)),
    }));
    const throws = scoped("throws", { user }, () => 1, { dispose: throwing(boom) });
    let given: AbortSignal | undefined;
    const hangs = scoped("hangs", { throws }, () => 1, {
      dispose(_, { signal }) {
        given = signal;
        return never();
      },
      timeouts: { dispose: 5 },
    });
    const scope = await container({ onError: (error) => errors.push(error) }).open();
    await scope.get(hangs);
    const report = await scope.close();
    expect(log).toEqual(["user saw true", "base"]);
    expect(report.steps.map((step) => step.name)).toEqual(["hangs", "throws", "user", "base"]);
    expect(report.errors.map((error) => error.cause)).toEqual([expect.objectContaining({ code: "TIMEOUT" }), boom]);
    expect(errors).toEqual(report.errors);
    expect(given?.aborted).toBe(true);
    expect(report.steps[2]!.duration).toBeGreaterThan(0);
    expect(report.duration).toBeGreaterThan(report.steps[2]!.duration);
    expect(await scope.close()).toBe(report);
  });

  test("the handler's error wins over a disposer's, which is thrown only when there is no other", async () => {
    const seen: unknown[] = [];
    const flush = scoped("flush", {}, () => 1, {
      dispose(_, { failed, error }) {
        seen.push([failed, error]);
        throw boom;
      },
    });
    using logged = vi.spyOn(console, "error").mockImplementation(() => {});
    const app = container();
    expect(await rejection(app.run((scope) => scope.get(flush).then(throwing(undefined))))).toBeUndefined();
    expect(await rejection(app.run((scope) => scope.get(flush).then(throwing("own"))))).toBe("own");
    expect((await rejection(app.run((scope) => scope.get(flush)))).cause).toBe(boom);
    expect(seen).toEqual([
      [true, undefined],
      [true, "own"],
      [false, undefined],
    ]);
    expect(logged).toHaveBeenCalledTimes(3);
  });

  test("deferred work may use the scope and defer more, and its failure is only reported", async () => {
    const log: string[] = [];
    const onError = vi.fn();
    const db = scoped("db", {}, () => "db", { dispose: () => log.push("disposed") });
    const result = await container({ onError, timeouts: { defer: 500 } }).run(async (scope) => {
      scope.defer(Promise.reject(boom));
      scope.defer(never);
      scope.defer(() => scope.defer(async () => log.push(await scope.get(db))));
      await sleep(2);
      return log.push("handler");
    });
    expect([result, log]).toEqual([1, ["handler", "db", "disposed"]]);
    expect(onError).toHaveBeenCalledTimes(2);
  });

  test("stop takes nested scopes, then scopes, then singletons; a handler cut short has failed", async () => {
    const log: string[] = [];
    const pool = singleton("pool", {}, () => 1, { dispose: () => log.push("pool") });
    let count = 0;
    const db = scoped("db", { pool }, () => ++count, {
      dispose: (n, { failed }) => sleep(n).then(() => log.push(`${n} ${failed}`)),
    });
    const app = container();
    const outer = await app.open();
    await outer.get(db);
    outer.run((inner) => inner.get(db).then(never));
    await sleep();
    expect((await app.stop()).steps).toHaveLength(3);
    expect(log).toEqual(["2 true", "1 false", "pool"]);
    for (const use of [app.run(() => {}), app.open(), app.start()])
      expect((await rejection(use)).code).toBe("SCOPE_CLOSED");
  });

  test("stop closes exactly the scopes that are still open, in whatever order others ended", async () => {
    const closed: string[] = [];
    const app = container({ onEvent: ({ type, name }) => type === "close" && closed.push(name) });
    const scopes = await Promise.all([..."abcdef"].map((name) => app.open({ name })));
    for (const index of [1, 5, 0, 3]) await scopes[index]!.close();
    await app.stop();
    expect([closed.slice(0, 4).join(""), closed.slice(4).sort()]).toEqual(["bfad", ["c", "container", "e"]]);
  });

  test("a handler that stop cuts short does not pass for a success", async () => {
    const dispose = vi.fn();
    const work = scoped("work", {}, () => 1, { dispose });
    const app = container();
    const outcome = app.run(async (scope) => {
      await scope.get(work);
      await app.stop();
      return "saved";
    });
    expect((await rejection(outcome)).code).toBe("SCOPE_CLOSED");
    expect(dispose).toHaveBeenCalledExactlyOnceWith(1, expect.objectContaining({ failed: true }));
  });

  test("a disposer that closes its own scope starts no second teardown", async () => {
    const log: string[] = [];
    let again: Promise<unknown> | undefined;
    const scope = await container({ onEvent: ({ type }) => type === "close" && log.push(type) }).open();
    const base = scoped("base", {}, () => 1, { dispose: () => log.push("base") });
    const dispose = () => {
      again = scope.close();
      return sleep(2).then(() => log.push("top"));
    };
    await scope.get(scoped("top", { base }, () => 1, { dispose }));
    expect(await scope.close()).toBe(await again);
    expect(log).toEqual(["top", "base", "close"]);
  });

  test("a closed scope refuses use, and disposes what was still being created", async () => {
    const dispose = vi.fn();
    const slow = scoped("slow", {}, () => sleep(5), { dispose });
    const scope = await container().open();
    const given = await scope.get(signal);
    const late = rejection(scope.get(slow));
    await scope[Symbol.asyncDispose]();
    expect(dispose).toHaveBeenCalledOnce();
    expect(given.aborted).toBe(true);
    const errors = await Promise.all([
      late,
      rejection(scope.get(slow)),
      rejection(scope.open()),
      rejection(scope.run(() => {})),
    ]);
    expect(errors.map((error) => error.code)).toEqual(Array(4).fill("SCOPE_CLOSED"));
    expect(() => scope.defer(() => {})).toThrow(/scope is closed/);
  });
});

test("events reach a hook, and a faulty hook changes nothing", async () => {
  const events: LifecycleEvent[] = [];
  const pool = singleton("pool", {}, () => 1);
  const db = scoped("db", { pool }, async () => 1, { dispose() {} });
  const broken = scoped("broken", { db }, throwing(boom));
  using _ = vi.spyOn(console, "error").mockImplementation(() => {});
  const app = container({ ...quiet, onEvent: (event) => events.push(event) && throwing("hook")() });
  await rejection(app.run((scope) => (scope.defer(() => {}) as undefined) ?? scope.get(broken), { id: "r" }));
  expect(events.map((event) => `${event.type} ${event.name} ${event.invocationId} ${event.failed}`)).toEqual([
    "open invocation r false",
    "init pool undefined false",
    "init db r false",
    "init broken r true",
    "defer invocation r false",
    "dispose db r false",
    "close invocation r true",
  ]);
});

test("100,000 scopes leave memory flat and nothing on a long-lived signal", async () => {
  setFlagsFromString("--expose-gc");
  const collect = runInNewContext("gc");
  let disposed = 0;
  const pool = singleton("pool", {}, async () => ({}));
  const db = scoped("db", { pool, signal }, async () => ({}), { dispose: () => disposed++ });
  const app = container();
  const options = { signal: new AbortController().signal };
  const heapAfter = async (scopes: number) => {
    for (let n = 1; n <= scopes; n++) {
      await app.run((scope) => scope.get(db), options);
      if (n % 1000 === 0) await sleep();
    }
    for (const _ of [1, 2, 3]) await sleep(collect());
    return process.memoryUsage().heapUsed;
  };
  const before = await heapAfter(10_000);
  // Under 20 bytes a scope: less than any object that one could leave behind.
  expect((await heapAfter(100_000)) - before).toBeLessThan(2_000_000);
  expect(disposed).toBe(110_000);
});
