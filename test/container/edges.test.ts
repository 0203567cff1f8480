import { inspect } from "node:util";
import {
  type Container,
  constant,
  container,
  defineModule,
  invocation,
  provide,
  type Service,
  scoped,
  singleton,
  supplied,
} from "selvedge/container";
import { describe, expect, test, vi } from "vitest";
import { never, rejection, sleep } from "./helpers.ts";

describe("entering the container", () => {
  test("from a start hook waits for that start, which runs once", async () => {
    const log: string[] = [];
    let inner: Promise<unknown> | undefined;
    const start = async () => {
      inner ??= Promise.all([app.start(), app.run(() => log.push("inner"))]);
      await sleep();
      log.push("started");
    };
    const app: Container = container({ modules: [defineModule("warm", { start })] });
    await app.start();
    await inner;
    expect(log).toEqual(["started", "inner"]);
  });

  test("from a start hook that awaits it times out, once", async () => {
    const start = vi.fn(() => app.run(() => {}));
    const app: Container = container({ modules: [defineModule("warm", { start })], timeouts: { init: 5 } });
    expect((await rejection(app.start())).cause.code).toBe("TIMEOUT");
    expect(start).toHaveBeenCalledOnce();
  });

  test.each([
    ["a synchronous factory", () => ({}), false],
    ["an asynchronous factory", () => sleep().then(() => ({})), false],
    ["an eager singleton's factory", () => ({}), true],
  ])("from %s gives the instance that it is making, and its dependents", async (_, make, eager) => {
    const inner: Promise<unknown>[] = [];
    const create = vi.fn(() => {
      if (inner.length < 5) inner.push(app.run((scope) => scope.get({ pool, user })));
      return make();
    });
    const pool: Service<object, false> = singleton("pool", {}, create, { eager });
    const user = singleton("user", { pool }, ({ pool }) => ({ pool }));
    const app: Container = container({ services: [user] });
    const outer = await app.run((scope) => scope.get(user));
    const [seen] = (await Promise.all(inner)) as any[];
    expect([seen.pool === outer.pool, seen.user === outer]).toEqual([true, true]);
    expect(create).toHaveBeenCalledOnce();
  });

  test("from a factory that then throws shares its failure", async () => {
    const inner: Promise<any>[] = [];
    const pool: Service = singleton("pool", {}, () => {
      if (inner.length < 5) inner.push(rejection(app.run((scope) => scope.get(pool))));
      throw new Error("boom");
    });
    const app = container();
    const error = await rejection(app.run((scope) => scope.get(pool)));
    expect(await Promise.all(inner)).toEqual([error]);
  });
});

test("no way of logging a scope or a container prints a secret", async () => {
  const token = supplied<string>("token");
  const key = singleton("key", { given: constant("given", "secret 1") }, ({ given }) => ({ given }), { dispose() {} });
  const client = scoped("client", { key, token }, (values) => values, { dispose() {} });
  const app = container({ services: [client] });
  const outer = await app.open({ env: { TOKEN: "secret 2" }, values: [provide(token, "secret 3")], id: "the-id" });
  const inner = await outer.open();
  await inner.get(client);
  inner.fail(new Error("secret 4"));
  for (const subject of [app, outer, inner, await inner.get(invocation)]) {
    const raw = { depth: null, showHidden: true, customInspect: false };
    const prints = [inspect(subject), inspect(subject, raw), inspect({ ...subject }, raw), JSON.stringify(subject)];
    expect(prints.join()).not.toMatch(/secret/);
  }
  expect(JSON.parse(JSON.stringify(inner))).toEqual({ name: "nested", id: "the-id", failed: true });
});

test("a dependency under a symbol is delivered, and is disposed by its own service alone", async () => {
  const key = Symbol("key");
  const [dispose, start] = [vi.fn(), vi.fn()];
  const pool = singleton("pool", {}, () => ({ [Symbol.dispose]: dispose }));
  const same = singleton("same", { [key]: pool }, (values) => values[key]);
  const app = container({ modules: [defineModule("m", { needs: { [key]: pool }, start })] });
  const got = await app.run((scope) => scope.get({ [key]: same, pool }));
  expect(got[key]).toBe(got.pool);
  expect(start.mock.calls[0]![0][key]).toBe(got.pool);
  await app.stop();
  expect(dispose).toHaveBeenCalledOnce();
  expect(() => container({ services: [singleton("a", { [key]: scoped("b", {}, never) } as never, never)] })).toThrow(
    /a singleton cannot use what is scoped/,
  );
});

test.each([
  ["db", "Pass the service, not this string"],
  [() => {}, "Pass the service, not this function"],
  [undefined, "Look for a circular import"],
])("asking for %s says what is wrong with it", async (wanted, advice) => {
  await expect(container().run((scope) => scope.get(wanted as never))).rejects.toThrow(`not a service. ${advice}.`);
});
