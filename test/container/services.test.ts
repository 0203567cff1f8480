import {
  alias,
  bind,
  checkHealth,
  clone,
  collection,
  constant,
  container,
  defer,
  defineModule,
  environment,
  factory,
  invocation,
  type LogEntry,
  logger,
  logWriter,
  optional,
  provide,
  scoped,
  signal,
  singleton,
  supplied,
  token,
  transient,
} from "selvedge/container";
import { inspect } from "selvedge/container/inspect";
import { describe, expect, test, vi } from "vitest";
import { rejection, sleep } from "./helpers.ts";

describe.each([
  ["sync", () => ({})],
  ["async", async () => ({})],
])("lifetimes, with %s factories", (_, create) => {
  test("one singleton, one scoped instance a scope, one transient a use", async () => {
    const all = {
      one: singleton("one", {}, create),
      each: scoped("each", {}, create),
      fresh: transient("fresh", {}, create),
    };
    const app = container();
    const twice = () => app.run((scope) => Promise.all([scope.get(all), scope.get(all)]));
    const got = (await Promise.all([twice(), twice()])).flat();
    const distinct = (key: keyof typeof all) => new Set(got.map((values) => values[key])).size;
    expect([distinct("one"), distinct("each"), distinct("fresh")]).toEqual([1, 2, 4]);
  });
});

test("an undefined or null value is created once", async () => {
  for (const value of [undefined, null, 0]) {
    const create = vi.fn(() => value);
    const empty = scoped("empty", {}, create);
    expect(await container().run(async (scope) => [await scope.get(empty), await scope.get(empty)])).toEqual([
      value,
      value,
    ]);
    expect(create).toHaveBeenCalledOnce();
  }
});

test("dependencies may have any key", async () => {
  const value = constant("value", () => 1);
  const slow = scoped("slow", {}, async () => 2);
  const user = scoped(
    "user",
    // biome-ignore lint/suspicious/noThenProperty: the key under test
    { then: value, kind: slow, constructor: slow },
    (got) => got.then() + got.kind + got.constructor,
  );
  expect(await container().run((scope) => scope.get({ kind: user, name: slow }))).toEqual({ kind: 5, name: 2 });
});

test("constants, aliases and a dependency handed on are disposed only by their owner", async () => {
  const dispose = vi.fn();
  const pool = singleton("pool", {}, () => ({ [Symbol.dispose]: dispose }));
  const services = {
    ready: constant("ready", { [Symbol.dispose]: dispose }),
    other: alias("other", pool),
    handedOn: scoped("handedOn", { pool }, ({ pool }) => pool),
    borrowed: scoped("borrowed", {}, () => ({ [Symbol.dispose]: dispose }), { dispose: false }),
  };
  const app = container();
  const got = await app.run((scope) => scope.get(services));
  expect(got.other).toBe(got.handedOn);
  expect(dispose).not.toHaveBeenCalled();
  await app.stop();
  expect(dispose).toHaveBeenCalledOnce();
});

test("a factory takes arguments, and its instances outlast their maker and not their dependencies", async () => {
  const log: string[] = [];
  const db = scoped("db", {}, () => "db", { dispose: () => log.push("db") });
  const open = factory("open", { db }, ({ db }, year: number) => `${db} ${year}`, {
    dispose: (made) => log.push(made),
  });
  const user = scoped("user", { open }, ({ open }) => ({ open }), { dispose: () => log.push("user") });
  const kept = await container().run(async (scope) => {
    const { open } = await scope.get(user);
    expect([await open(1), await open(2)]).toEqual(["db 1", "db 2"]);
    return open;
  });
  expect(log).toEqual(["user", "db 2", "db 1", "db"]);
  await expect(kept(3)).rejects.toMatchObject({ code: "SCOPE_CLOSED" });
});

test("tokens, optional dependencies and collections", async () => {
  const [bound, unbound] = [token<string>("bound"), token<string>("unbound")];
  const [many, none] = [collection<number>("many"), collection<number>("none")];
  const numbers = Array.from({ length: 12 }, (_, n) => scoped(`n${n}`, {}, () => sleep(12 - n).then(() => n)));
  const app = container({ bindings: [bind(bound, constant("bound", "yes")), ...numbers.map((n) => bind(many, n))] });
  expect(
    await app.run((scope) => scope.get({ a: optional(bound), b: optional(unbound), c: optional(unbound), many, none })),
  ).toEqual({
    a: "yes",
    many: [...numbers.keys()],
    none: [],
  });
});

test("supplied values reach nested scopes, which can replace them", async () => {
  const tenant = supplied<string>("tenant");
  const app = container();
  const read = (scope: any) => scope.get(tenant);
  const seen = await app.run(
    async (scope) => [
      await scope.run(read),
      await scope.run(read, { values: [provide(tenant, "b")] }),
      await scope.get(optional(tenant)),
    ],
    { values: [provide(tenant, "a")] },
  );
  expect(seen).toEqual(["a", "b", "a"]);
  expect(await app.run((scope) => scope.get(optional(tenant)))).toBeUndefined();
  await expect(app.run(read)).rejects.toThrow(/"tenant" was not supplied/);
  expect(() => provide(constant("x", 1) as any, 1)).toThrow(/made by supplied/);
});

test("a service of a named scope is shared by the scopes nested in it", async () => {
  const own = scoped("own", {}, () => ({}));
  const shared = scoped("shared", { own }, ({ own }) => ({ own }), { scope: "batch" });
  const app = container();
  await app.run(
    async (batch) => {
      const [a, b] = [await batch.run((s) => s.get({ own, shared })), await batch.run((s) => s.get({ own, shared }))];
      expect(a.shared).toBe(b.shared);
      expect(a.own).not.toBe(b.own);
      expect(a.shared.own).toBe(await batch.get(own));
    },
    { name: "batch" },
  );
  await expect(app.run((scope) => scope.get(shared))).rejects.toThrow(/needs a scope named "batch"/);
});

test("the invocation's facts are injectable", async () => {
  const app = container();
  const controller = new AbortController();
  const done = vi.fn();
  await app.run(
    async (scope) => {
      const got = await scope.run((inner) => inner.get({ invocation }));
      expect(got.invocation).toMatchObject({ id: "one", coldStart: true, deadline: 5 });
      const inner = await scope.open();
      const nestedSignal = await inner.get(signal);
      expect(nestedSignal.aborted).toBe(false);
      controller.abort("left");
      expect(nestedSignal.reason).toBe("left");
      (await scope.get(defer))(done);
    },
    { id: "one", deadline: 5, signal: controller.signal },
  );
  expect(done).toHaveBeenCalledOnce();
  expect(await app.run((scope) => scope.get(invocation))).toMatchObject({
    coldStart: false,
    id: expect.stringMatching(/^[\da-f-]{36}$/),
  });
});

test("the invocation can be logged without showing the environment", async () => {
  await container().run(
    async (scope) => {
      const facts = await scope.get(invocation);
      scope.fail("no");
      expect(JSON.parse(JSON.stringify(facts))).toEqual({ id: "one", coldStart: true, failed: true, signal: {} });
    },
    { id: "one", env: { KEY: "secret" } },
  );
});

test("a client that has a method by every name gets no hook calls", async () => {
  const call = vi.fn();
  const remote = new Proxy({}, { get: (_, key) => (typeof key === "string" && key !== "then" ? call : undefined) });
  const app = container({ services: [singleton("remote", {}, () => remote, { eager: true })] });
  expect(await checkHealth(app)).toEqual({ healthy: true, checks: [] });
  expect(call).not.toHaveBeenCalled();
});

test("a constant that is a thenable reaches its users awaited, as its type says", async () => {
  // biome-ignore lint/suspicious/noThenProperty: the value under test
  const lazy = constant("lazy", { then: (give: (value: number) => void) => give(1) });
  expect(await container().run((scope) => scope.get(scoped("sum", { lazy }, ({ lazy }) => lazy + 1)))).toBe(2);
});

test("optional() in a handler does not grow the container", async () => {
  const [app, cache] = [container(), token("cache")];
  for (const _ of [1, 2, 3]) await app.run((scope) => scope.get(optional(cache)));
  expect(inspect(app).services).toHaveLength(1);
});

test("the environment is the scope's, the first one for singletons, or else process.env", async () => {
  const env = environment<unknown>();
  const first = singleton("first", { env }, ({ env }) => env);
  const app = container();
  await app.run(() => {}, { env: "a" });
  expect(await app.run((scope) => scope.get({ env, first }), { env: "b" })).toEqual({ env: "b", first: "a" });
  expect(await container().run((scope) => scope.get(env))).toBe(process.env);
});

test("a logger is tagged with its service, and with the invocation unless that is a singleton", async () => {
  const entries: LogEntry[] = [];
  const pool = singleton("pool", { logger }, ({ logger }) => logger.info("up"));
  const billing = scoped("billing", { logger, pool }, ({ logger }) =>
    logger.warn("late", { days: 2, service: "other" }),
  );
  const app = container({
    bindings: [
      bind(
        logWriter,
        constant("list", (entry: LogEntry) => void entries.push(entry)),
      ),
    ],
  });
  await app.run((scope) => scope.get(billing), { id: "r1" });
  expect(entries).toEqual([
    { level: "info", message: "up", service: "pool" },
    { level: "warn", message: "late", service: "billing", invocationId: "r1", days: 2 },
  ]);
  using info = vi.spyOn(console, "info").mockImplementation(() => {});
  await container().run((scope) => scope.get(pool));
  expect(info).toHaveBeenCalledWith(entries[0]);
});

test("a clone has no instances, and its overrides leave the original alone", async () => {
  const real = vi.fn(() => "real");
  const mailer = singleton("mailer", {}, real, { eager: true });
  const signUp = singleton("signUp", { mailer }, ({ mailer }) => ({ mailer }));
  const app = container({ services: [signUp] });
  const read = (from: typeof app) => from.run((scope) => scope.get(signUp));
  const faked = clone(app, { overrides: [bind(mailer, constant("mailer", "fake"))] });
  expect(await read(faked)).toEqual({ mailer: "fake" });
  expect(await read(clone(faked, { overrides: [bind(mailer, constant("second", "again"))] }))).toEqual({
    mailer: "again",
  });
  expect(real).not.toHaveBeenCalled();
  expect(await read(app)).toEqual({ mailer: "real" });
  expect(await read(clone(app))).not.toBe(await read(app));
});

describe("modules", () => {
  test("imports start first, once, and stop last", async () => {
    const log: string[] = [];
    const pool = singleton("pool", {}, () => sleep(5).then(() => log.push("pool") && "pool"), {
      eager: true,
      dispose: () => log.push("-pool"),
    });
    const hooks = (name: string) => ({
      start: () => sleep(1).then(() => log.push(name)),
      stop: () => log.push(`-${name}`),
    });
    const base = defineModule("base", { services: [pool], ...hooks("base") });
    const middle = defineModule("middle", { imports: [base] });
    const top = defineModule("top", {
      imports: [middle, base],
      needs: { pool },
      start: (needs) => log.push(JSON.stringify(needs)),
      stop: ({ pool }) => log.push(`-top ${pool}`),
    });
    const app = container({ modules: [top, base] });
    await app.start();
    await app.stop();
    expect(log).toEqual(["pool", "base", '{"pool":"pool"}', "-top pool", "-base", "-pool"]);
  });

  test("a private service serves its module and nobody else", async () => {
    const key = constant("key", "k");
    const signer = singleton("signer", { key }, ({ key }) => key);
    const exposed = token<string>("exposed");
    const auth = defineModule("auth", { services: [signer], private: [key], bindings: [bind(exposed, key)] });
    const app = container({ modules: [auth] });
    expect(await app.run((scope) => scope.get({ signer, exposed }))).toEqual({ signer: "k", exposed: "k" });
    for (const wanted of [key, optional(key), alias("renamed", key)]) {
      expect((await rejection(app.run((scope) => scope.get(wanted)))).message).toMatch(/private to module "auth"/);
    }
    expect(() => container({ modules: [auth], services: [scoped("other", { key }, () => 1)] })).toThrow(
      /other → key: private/,
    );
  });

  test("two modules can keep the same service private", async () => {
    const key = constant("key", "k");
    const [a, b] = [scoped("a", { key }, ({ key }) => key), scoped("b", { key }, ({ key }) => key)];
    const app = container({
      modules: [a, b].map((user) => defineModule(user.name, { services: [user], private: [key] })),
    });
    expect(await app.run((scope) => scope.get({ a, b }))).toEqual({ a: "k", b: "k" });
    await expect(app.run((scope) => scope.get(key))).rejects.toThrow(/"key" is private/);
  });

  test("profiles choose among modules, and a module cannot be changed", async () => {
    const mailer = token<string>("mailer");
    const bindings = [bind(mailer, constant("smtp", "smtp"))];
    const live = defineModule("live", { profiles: ["prod"], bindings });
    bindings.length = 0;
    const local = defineModule("local", {
      profiles: ["dev", "preview"],
      bindings: [bind(mailer, constant("file", "file"))],
    });
    const app = container({ services: [mailer], modules: [live, local] });
    expect(await app.run((scope) => scope.get(mailer))).toBe("smtp");
    expect(await clone(app, { profile: "preview" }).run((scope) => scope.get(mailer))).toBe("file");
    expect(() => clone(app, { profile: "test" })).toThrow(/mailer: not bound/);
  });
});
