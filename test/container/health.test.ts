import {
  bind,
  checkHealth,
  container,
  environment,
  healthHandler,
  provide,
  scoped,
  singleton,
  supplied,
  token,
} from "selvedge/container";
import { worker } from "selvedge/workers";
import { expect, test, vi } from "vitest";
import { never, sleep, throwing } from "./helpers.ts";

const secret = new Error("password rejected");

test("checks come from options and methods, and fail by throwing, returning false or hanging", async () => {
  let given: AbortSignal | undefined;
  const hang = (_: unknown, { signal }: { signal: AbortSignal }) => {
    given = signal;
    return never();
  };
  const dispose = vi.fn();
  const app = container({
    services: [
      singleton("method", {}, () => ({
        up: true,
        health() {
          return this.up;
        },
      })),
      scoped("option", {}, () => 1, { health() {}, dispose }),
      singleton("unchecked", {}, () => 1),
      singleton("exempt", {}, throwing(secret), { health: false }),
      singleton("false", {}, () => ({ health: async () => false })),
      singleton("throws", {}, () => 1, { health: throwing(secret) }),
      singleton("hangs", {}, () => 1, { health: hang, timeouts: { health: 5 } }),
      singleton("uncreated", {}, throwing(secret)),
    ],
  });
  const { healthy, checks } = await checkHealth(app);
  expect(healthy).toBe(false);
  expect(checks.map((check) => `${check.name} ${check.healthy}`)).toEqual([
    "method true",
    "option true",
    "false false",
    "throws false",
    "hangs false",
    "uncreated false",
  ]);
  expect(checks.slice(3, 5).map((check) => check.error)).toEqual([
    secret,
    expect.objectContaining({ code: "TIMEOUT" }),
  ]);
  expect(given?.aborted).toBe(true);
  expect(dispose).toHaveBeenCalledOnce();
});

test("a creation that hangs fails its check without holding up the report, and is disposed if it ends", async () => {
  const late = Promise.withResolvers<number>();
  const dispose = vi.fn();
  const slow = scoped("slow", {}, () => late.promise, { health() {}, dispose });
  const app = container({ services: [slow], timeouts: { health: 5, init: Infinity } });
  expect((await checkHealth(app)).checks).toMatchObject([{ name: "slow", error: { code: "TIMEOUT" } }]);
  late.resolve(1);
  await sleep();
  expect(dispose).toHaveBeenCalledOnce();
});

test("parallelism is bounded", async () => {
  let [active, most] = [0, 0];
  const health = async () => {
    most = Math.max(most, ++active);
    await sleep(2);
    active--;
  };
  const app = container({ services: Array.from({ length: 10 }, (_, n) => singleton(`s${n}`, {}, () => ({ health }))) });
  expect((await checkHealth(app, { concurrency: 3 })).checks).toHaveLength(10);
  expect(most).toBe(3);
  await expect(checkHealth(app, { concurrency: 0 })).rejects.toThrow(/concurrency/);
});

test("a chosen token is checked by its implementation's hook", async () => {
  const store = token("store");
  const app = container({
    bindings: [
      bind(
        store,
        singleton("redis", {}, () => 1, { health: () => false }),
      ),
    ],
  });
  expect((await checkHealth(app, { services: [store] })).checks).toMatchObject([{ name: "redis", healthy: false }]);
});

test("the handler serves liveness and readiness, and keeps the details for onError", async () => {
  const env = environment<{ up: boolean }>();
  const bindings = { up: true };
  const onError = vi.fn();
  const db = singleton("db", { env }, ({ env }) => ({ health: () => env.up || throwing(secret)() }));
  const app = container({ services: [db], onError });
  const ask = async (path: string) => {
    const response = await healthHandler(app)(new Request(`http://localhost${path}`), bindings);
    return `${response.status} ${await response.text()}`;
  };
  expect(await ask("/health/ready")).toBe('200 {"status":"ok"}');
  bindings.up = false;
  expect(await ask("/health/ready")).toBe('503 {"status":"unavailable"}');
  expect(onError.mock.calls).toMatchObject([[{ message: "db is unhealthy.", cause: secret }]]);
  expect(await ask("/health/live")).toMatch(/^200/);
  expect(await ask("/health/other")).toMatch(/^404/);
  bindings.up = true;
  await app.stop();
  expect(await ask("/ready")).toMatch(/^503/);
});

test("as a Worker's handler, it checks with the Worker's environment", async () => {
  const region = scoped("region", { env: environment() }, ({ env }) => env.REGION, { health: (name) => name === "eu" });
  const app = container({ services: [region] });
  const { fetch } = worker(app, { fetch: healthHandler(app) });
  expect((await fetch(new Request("http://localhost/ready"), { REGION: "eu" }, { waitUntil() {} })).status).toBe(200);
});

test("a scope is judged by what it has made, with its own values, and stays open", async () => {
  const tenant = supplied<string>("tenant");
  const pool = singleton("pool", {}, () => ({ health() {} }));
  const db = scoped("db", { pool }, () => 1);
  const link = scoped("link", { tenant }, ({ tenant }) => ({ health: () => tenant === "up" }));
  const other = scoped("other", {}, () => 1, { health: () => false });
  const scope = await container({ services: [db, link, other] }).open({ values: [provide(tenant, "down")] });
  const verdicts = async (options = {}) =>
    (await checkHealth(scope, options)).checks.map(({ name, healthy }) => `${name} ${healthy}`);
  expect(await verdicts()).toEqual([]);
  await scope.get({ db, link });
  expect(await verdicts()).toEqual(["link false", "pool true"]);
  expect(await verdicts({ services: [other] })).toEqual(["other false"]);
  await scope.close();
  await expect(verdicts()).rejects.toThrow(/scope is closed/);
});

test("the handler answers GET and HEAD, and any other method with 405 and no check", async () => {
  const health = vi.fn();
  const handler = healthHandler(container({ services: [singleton("db", {}, () => ({ health }))] }));
  const ask = (method: string, path: string) => handler(new Request(`http://localhost${path}`, { method }));
  for (const response of [await ask("POST", "/ready"), await ask("DELETE", "/live")]) {
    expect([response.status, response.headers.get("allow")]).toEqual([405, "GET, HEAD"]);
  }
  expect(health).not.toHaveBeenCalled();
  expect([(await ask("HEAD", "/ready")).status, (await ask("POST", "/other")).status]).toEqual([200, 404]);
});
