import { Hono } from "hono";
import { type Container, container, factory, type Scope, scoped } from "selvedge/container";
import { inject, scopes } from "selvedge/hono";
import { lambda, sqs } from "selvedge/lambda";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { never, sleep, throwing } from "../container/helpers.ts";
import { sqsEvent } from "../support/lambda-runtime.ts";

let app: Container;
beforeEach(() => {
  app = container({ onError() {} });
  vi.useFakeTimers();
});
afterEach(() => void vi.useRealTimers());

/** Gives a handler 3 s on a fake clock: its signal fires at 2,500 ms, and its time is up at 2,750. */
async function invoke<Event>(handler: (event: Event, scope: Scope, context: any) => unknown, event?: Event) {
  let outcome: any = "killed at the deadline";
  lambda(app, handler)(event as Event, { awsRequestId: "id", getRemainingTimeInMillis: () => 3000 }).then(
    (result) => (outcome = result),
    (error) => (outcome = error),
  );
  await vi.advanceTimersByTimeAsync(2990);
  expect(vi.getTimerCount()).toBe(0);
  return outcome;
}

test("disposers behind stuck ones get time to finish, in order, and the stuck ones are signalled", async () => {
  const log: string[] = [];
  const lock = scoped("lock", {}, () => 1, { dispose: () => sleep(40).then(() => log.push("lock")) });
  const stuck = (name: string) =>
    scoped(name, { lock }, () => 1, {
      dispose(_, { signal }) {
        signal.addEventListener("abort", () => log.push(name));
        return never();
      },
    });
  const error = await invoke((_, scope) =>
    scope.get(stuck("outer")).then(() => scope.run((inner) => inner.get(stuck("inner")).then(never))),
  );
  expect(error.message).toMatch(/about to time out/);
  expect(log).toEqual(["inner", "lock", "outer", "lock"]);
});

test("a thousand stuck disposers are each called before the deadline", async () => {
  const dispose = vi.fn(never);
  const open = factory("open", {}, () => ({}), { dispose });
  const error = await invoke(async (_, scope) => Promise.all(Array.from({ length: 1000 }, await scope.get(open))));
  expect(error.cause.code).toBe("TIMEOUT");
  expect(dispose).toHaveBeenCalledTimes(1000);
});

test("the last disposer may use all the time that is left", async () => {
  const slow = scoped("slow", {}, () => "result", { dispose: () => sleep(2940) });
  expect(await invoke((_, scope) => scope.get(slow))).toBe("result");
});

test("a further request to a Hono app that hangs is torn down too", async () => {
  const log: boolean[] = [];
  const lock = scoped("lock", {}, () => 1, { dispose: (_, { failed }) => sleep(10).then(() => log.push(failed)) });
  const hono = new Hono().use(scopes(app), inject({ lock })).get("/hang", never);
  await invoke(async (_, __, lambdaContext) => {
    for (const path of ["/first", "/hang"]) await hono.request(path, {}, { lambdaContext });
  });
  expect(log).toEqual([true, true]);
});

type Step = (scope: Scope) => unknown;
const withDisposer = (name: string, dispose: () => unknown): Step => {
  const service = scoped(name, {}, () => 1, { dispose });
  return (scope) => scope.get(service);
};

test.each<[string, Step, boolean]>([
  ["commits across the signal", () => sleep(2490), true],
  ["commits across the signal that it has asked for", (scope) => scope.signal && sleep(2490), true],
  ["returns just after a signal that it cannot see", () => sleep(2740), true],
  [
    "returns because of the signal",
    (scope) => new Promise((end) => scope.signal.addEventListener("abort", end)),
    false,
  ],
  ["returns too late", () => sleep(2760), false],
  ["leaves deferred work that hangs", (scope) => scope.defer(never), true],
  ["has a disposer that hangs", withDisposer("hangs", never), false],
  ["has a disposer that throws", withDisposer("throws", throwing("no")), false],
])("an SQS record that %s is either committed or reported", async (name, step, succeeds) => {
  const committed: string[] = [];
  const work = scoped("work", {}, () => ({ id: "", signal: undefined as AbortSignal | undefined }), {
    async dispose({ id, signal }, { failed }) {
      await sleep(30);
      if (!failed) committed.push(id);
      if (!failed) signal?.throwIfAborted();
    },
  });
  const handler = sqs(async ({ messageId, body }, scope) => {
    const own = Object.assign(await scope.get(work), { id: messageId });
    if (body === "plain") return;
    await step(scope);
    if (name.includes("asked for")) own.signal = scope.signal;
  });
  const { batchItemFailures } = await invoke(handler, sqsEvent(["plain", "edge"]));
  expect({ committed, batchItemFailures }).toEqual(
    succeeds
      ? { committed: ["0", "1"], batchItemFailures: [] }
      : { committed: ["0"], batchItemFailures: [{ itemIdentifier: "1" }] },
  );
});
