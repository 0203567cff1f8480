import fc from "fast-check";
import {
  bind,
  checkHealth,
  container,
  defineModule,
  factory,
  lazy,
  original,
  refresh,
  type Scope,
  type Service,
  scoped,
  singleton,
  token,
  transient,
} from "selvedge/container";
import { inspect } from "selvedge/container/inspect";
import { expect, test, vi } from "vitest";
import { rejection, sleep } from "./helpers.ts";

/** Services whose values are "name 1", "name 2" and so on. */
function setUp() {
  const disposed: string[] = [];
  const failing = new Set<string>();
  const counting = (name: string) => {
    let count = 0;
    return async () => {
      await sleep();
      if (failing.has(name)) throw new Error(`no ${name}`);
      return `${name} ${++count}`;
    };
  };
  const hooks = { dispose: (value: string) => disposed.push(value) };
  const config = singleton("config", {}, counting("config"), hooks);
  const key = singleton("key", { config }, counting("key"), hooks);
  const socket = transient("socket", {}, counting("socket"), hooks);
  const pool = singleton("pool", { key, socket }, counting("pool"), hooks);
  const db = scoped("db", { pool }, ({ pool }) => `db on ${pool}`, hooks);
  const unused = singleton("unused", { key }, ({ key }) => `unused with ${key}`, hooks);
  const app = container({ services: [db, unused], onError() {} });
  const get = <T>(service: Service<T>) => app.run((scope) => scope.get(service));
  return { app, get, disposed, failing, config, key, pool, db, unused };
}

test("new scopes get new instances; open ones keep the old, which go after the last of them", async () => {
  const { app, get, disposed, config, key, pool, db, unused } = setUp();
  const [first, second] = [await app.open(), await app.open()];
  await first.get(db);
  await refresh(app, key);
  expect([await get(pool), await get(unused), await get(config)]).toEqual(["pool 2", "unused with key 2", "config 1"]);
  expect(await second.run((nested) => nested.get(pool))).toBe("pool 1");
  expect(await second.get(unused)).toBe("unused with key 1");
  await second.close();
  expect(disposed).toEqual([]);
  await first.close();
  expect(disposed.splice(0)).toEqual(["db on pool 1", "unused with key 1", "pool 1", "key 1", "socket 1"]);
  expect(inspect(app).services.filter(({ resolved }) => resolved)).toHaveLength(4);
  await app.stop();
  expect(disposed).toEqual(["unused with key 2", "pool 2", "socket 2", "key 2", "config 1"]);
});

test("if a new instance fails, the old ones stay and the half-made are disposed", async () => {
  const { app, get, disposed, failing, key, pool } = setUp();
  await get(pool);
  failing.add("pool");
  const errors = await Promise.all([rejection(refresh(app, key)), rejection(refresh(app, key))]);
  expect(errors).toMatchObject([{ chain: ["pool"] }, { chain: ["pool"] }]);
  expect([await get(key), await get(pool), disposed]).toEqual(["key 1", "pool 1", ["socket 2", "key 2"]]);
  failing.clear();
  await refresh(app, key);
  expect(await get(key)).toBe("key 3");
});

test("requests that meet the same expiry cause one refresh, whether together or one after another", async () => {
  const { app, get, key } = setUp();
  const [late, ...early] = await Promise.all([app.open(), app.open(), app.open()]);
  await late.get(key);
  await Promise.all(early.map((scope) => refresh(scope, key)));
  await refresh(late, key);
  expect(await get(key)).toBe("key 2");
});

test("it reaches through a token and a wrapper, restarts a module, and health sees the new instance", async () => {
  let made = 0;
  const store = token<number>("store");
  const real = singleton("real", {}, () => ++made, { health: (n) => n > 1 });
  const wrapper = singleton("wrapper", { inner: original(store) }, ({ inner }) => inner * 10);
  const log: string[] = [];
  const user = defineModule("user", {
    needs: { store },
    start: ({ store }) => log.push(`start ${store}`),
    stop: ({ store }) => log.push(`stop ${store}`),
  });
  const app = container({ modules: [user], bindings: [bind(store, real)], overrides: [bind(store, wrapper)] });
  expect((await checkHealth(app)).healthy).toBe(false);
  await refresh(app, store);
  expect(log).toEqual(["start 10", "start 20", "stop 10"]);
  expect((await checkHealth(app)).healthy).toBe(true);
});

test("what an old singleton made later goes with it, and a disposer's failure fails no request", async () => {
  const [dispose, onError] = [vi.fn(() => Promise.reject(new Error("boom"))), vi.fn()];
  const make = factory("make", {}, () => "made", { dispose });
  const later = lazy(transient("later", {}, () => "later", { dispose }));
  const pool = singleton("pool", { make, later }, (values) => values);
  await container({ onError }).run(async (scope) => {
    const { make, later } = await scope.get(pool);
    await Promise.all([make(), later()]);
    await refresh(scope, pool);
  });
  expect([dispose.mock.calls.length, onError.mock.calls.length]).toEqual([2, 2]);
});

test("it refuses what is not a singleton, and a stopped container", async () => {
  const { app, db, key } = setUp();
  await expect(refresh(app, db)).rejects.toThrow('"db" is not a singleton');
  await app.stop();
  expect((await rejection(refresh(app, key))).code).toBe("SCOPE_CLOSED");
});

test("in any order of events, no scope meets a disposed instance, and each is disposed once, before its parts", async () => {
  interface Instance {
    parts: Instance[];
    disposals: number;
  }
  const graphs = fc.array(fc.array(fc.nat(), { maxLength: 2 }), { minLength: 1, maxLength: 5 });
  const events = fc.array(fc.tuple(fc.constantFrom("open", "close", "get", "get", "refresh"), fc.nat(), fc.nat()), {
    size: "medium",
  });
  const property = fc.asyncProperty(graphs, events, async (graph, script) => {
    const all: Instance[] = [];
    const isLive = ({ parts, disposals }: Instance): boolean => !disposals && parts.every(isLive);
    const services: Service<Instance, false>[] = [];
    const create = async (values: Record<string, Instance>) =>
      all[all.push({ parts: Object.values(values), disposals: 0 }) - 1]!;
    const dispose = async (instance: Instance) => {
      expect(isLive(instance)).toBe(true);
      instance.disposals++;
    };
    for (const [n, picks] of graph.entries()) {
      const needs = Object.fromEntries((n ? picks : []).map((pick) => services[pick % n]!).entries());
      services.push(singleton(`s${n}`, needs, create, { dispose }));
    }
    const onError = vi.fn();
    const app = container({ onError });
    const open: { scope: Scope; seen: Map<Service, Instance> }[] = [];
    const background: Promise<unknown>[] = [];
    for (const [event, a, b] of script) {
      const [service, one] = [services[b % services.length]!, open[a % open.length]];
      if (event === "open") open.push({ scope: await app.open(), seen: new Map() });
      else if (event === "refresh") background.push(refresh(app, service));
      else if (one && event === "close") background.push(open.splice(a % open.length, 1)[0]!.scope.close());
      else if (one) {
        const instance = await one.scope.get(service);
        expect(instance).toBe(one.seen.get(service) ?? instance);
        one.seen.set(service, instance);
      }
      expect(open.flatMap(({ seen }) => [...seen.values()]).every(isLive)).toBe(true);
    }
    await Promise.all([...background, ...open.map(({ scope }) => scope.close())]);
    expect(all.filter(isLive).length).toBeLessThanOrEqual(services.length);
    await app.stop();
    expect([all.filter(({ disposals }) => disposals !== 1), onError.mock.calls]).toEqual([[], []]);
  });
  await fc.assert(property, { numRuns: 200, seed: 1 });
});
