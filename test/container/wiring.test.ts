import { basename, join } from "node:path";
import { build } from "esbuild";
import {
  bind,
  collection,
  constant,
  container,
  currentScope,
  defineModule,
  lazy,
  optional,
  original,
  overriding,
  type Service,
  scoped,
  singleton,
  token,
  transient,
} from "selvedge/container";
import { explain, inspect } from "selvedge/container/inspect";
import { describe, expect, test, vi } from "vitest";
import { rejection, sleep } from "./helpers.ts";

describe("a lazy dependency", () => {
  test("is made at the first call, once, and tried again if it fails", async () => {
    const create = vi.fn().mockRejectedValueOnce(new Error("boom")).mockResolvedValue("made");
    const user = scoped("user", { later: lazy(singleton("heavy", {}, create)) }, ({ later }) => later);
    await container({ services: [user] }).run(async (scope) => {
      const later = await scope.get(user);
      expect(create).not.toHaveBeenCalled();
      expect((await rejection(later())).chain).toEqual(["heavy"]);
      expect(await Promise.all([later(), later()])).toEqual(["made", "made"]);
    });
    expect(create).toHaveBeenCalledTimes(2);
  });

  test.each([singleton, scoped, transient] as (typeof transient)[])(
    "is disposed after its user, with what it is made of, and that user's disposer can reach it",
    async (lifetime) => {
      const log: string[] = [];
      const hooks = { dispose: (name: string) => log.push(name) };
      const part = transient("part", {}, () => "part", hooks);
      const base = lifetime("base", { part }, () => sleep().then(() => "base"), hooks);
      const heavy = lifetime("heavy", { base: lazy(base) }, ({ base }) => base().then(() => "heavy"), hooks);
      const user = lifetime("user", { heavy: lazy(heavy) }, ({ heavy }) => heavy, {
        dispose: async (heavy) => log.push(`user of ${await heavy()}`),
      });
      const top = scoped("top", { user }, ({ user }) => ({ user }), { dispose: () => log.push("top") });
      const app = container();
      await app.run(async (scope) => (await scope.get(top)).user());
      await app.stop();
      expect(log).toEqual(["top", "user of heavy", "heavy", "base", "part"]);
    },
  );

  test("is checked like any other, may be private, and is refused after its scope", async () => {
    const session = scoped("session", {}, () => 1);
    expect(() => container({ services: [singleton("cache", { later: lazy(session) } as never, () => 1)] })).toThrow(
      "cache → lazy session → session: a singleton cannot",
    );
    expect(() => container({ services: [lazy(token("unbound"))] })).toThrow("not bound");
    const user = scoped("user", { later: lazy(session) }, ({ later }) => later);
    const app = container({ modules: [defineModule("m", { services: [user], private: [session] })] });
    expect((await rejection((await app.run((scope) => scope.get(user)))())).code).toBe("SCOPE_CLOSED");
    await expect(app.run((scope) => scope.get(lazy(session)))).rejects.toThrow("private");
    expect(() => lazy(undefined as never)).toThrow("needs a service");
  });
});

const mailer = token<string>("mailer");
const smtp = singleton("smtp", {}, () => "smtp");
const mail = defineModule("mail", { private: [smtp], bindings: [bind(mailer, smtp)] });
const signUp = scoped("signUp", { mailer }, ({ mailer }) => `signUp by ${mailer}`);
const wrap = (name: string, target: Service<string>) =>
  bind(
    target,
    scoped(name, { inner: original(target) }, ({ inner }) => `${name}(${inner})`),
  );

describe("a scope's overrides", () => {
  const fake = (value: string) => overriding(bind(mailer, constant("fake", value)));

  test("reach its services and nested scopes, and no other scope, and leave nothing in the container", async () => {
    const app = container({ modules: [mail], services: [signUp] });
    const before = inspect(app).services.length;
    const ask = (value?: string) =>
      app.run((scope) => scope.run((nested) => nested.get(signUp)), { overrides: value ? fake(value) : overriding() });
    expect(await Promise.all([ask("a"), ask(), ask("b")])).toEqual(["signUp by a", "signUp by smtp", "signUp by b"]);
    expect(inspect(app).services).toHaveLength(before);
  });

  test("never get into a singleton or an enclosing scope's instance, even one that they create", async () => {
    const shared = singleton("shared", { mailer }, ({ mailer }) => ({ mailer }));
    const batch = scoped("batch", { mailer }, ({ mailer }) => ({ mailer }), { scope: "invocation" });
    await container({ modules: [mail] }).run(async (outer) => {
      const inner = await outer.open({ overrides: fake("fake") });
      const got = await inner.get({ shared, batch, signUp });
      expect(got).toEqual({ shared: { mailer: "smtp" }, batch: { mailer: "smtp" }, signUp: "signUp by fake" });
      expect([await outer.get(shared), await outer.get(batch)]).toSatisfy(
        ([a, b]) => a === got.shared && b === got.batch,
      );
      const again = await inner.run((scope) => scope.get({ signUp, batch }), { name: "invocation" });
      expect(again).toMatchObject({ signUp: "signUp by fake", batch: { mailer: expect.any(String) } });
      expect(explain(inner, shared).dependencies.map(({ name }) => name)).toEqual(["mailer", "smtp"]);
    });
  });

  test("can replace a singleton, fill an optional token, and stack", async () => {
    const [pool, extra] = [singleton("pool", {}, () => "pool"), token<string>("extra")];
    const overrides = overriding(bind(pool, constant("own", "own")), bind(extra, constant("given", "given")));
    const wanted = { pool, extra: optional(extra), signUp };
    const got = await container({ modules: [mail] }).run(
      (scope) => scope.run((nested) => nested.get(wanted), { overrides: fake("fake") }),
      { overrides },
    );
    expect(got).toEqual({ pool: "own", extra: "given", signUp: "signUp by fake" });
  });

  test("are checked when the scope opens, which then leaves none open", async () => {
    const onEvent = vi.fn();
    const app = container({ modules: [mail], onEvent });
    await app.start();
    onEvent.mockClear();
    await expect(app.open({ overrides: overriding(bind(mailer, signUp)) })).rejects.toThrow("a cycle");
    await expect(app.open({ overrides: [] as never })).rejects.toThrow("overriding(bind(…))");
    expect(() => overriding([] as never)).toThrow("what bind() returns");
    expect(onEvent).not.toHaveBeenCalled();
  });
});

describe("a binding that wraps the original", () => {
  test("gets what lies below it: the scope's over the container's over the module's", async () => {
    const app = container({ modules: [mail], overrides: [wrap("logged", mailer)] });
    expect(await app.run((scope) => scope.get(signUp))).toBe("signUp by logged(smtp)");
    const overrides = overriding(wrap("traced", mailer));
    expect(await app.run((scope) => scope.get(signUp), { overrides })).toBe("signUp by traced(logged(smtp))");
  });

  test.each(["bindings", "overrides", "a scope"])("in %s leaves a singleton one, with its hooks", async (where) => {
    const [create, dispose] = [vi.fn(() => "pool"), vi.fn()];
    const pool = singleton("pool", { smtp }, create, { dispose });
    const module = defineModule("m", { services: [pool], private: [smtp] });
    const app = container({ modules: [module], [where]: [wrap("timed", pool)] });
    const overrides = where === "a scope" ? overriding(wrap("timed", pool)) : undefined;
    for (const _ of [1, 2]) expect(await app.run((scope) => scope.get(pool), { overrides })).toBe("timed(pool)");
    await app.run((scope) => scope.get({ pool, plain: original(pool) }));
    await app.stop();
    expect([create.mock.calls.length, dispose.mock.calls.length]).toEqual([1, 1]);
  });

  test("can gather a collection, and is refused over a token that nothing else binds", async () => {
    const plugins = collection<string>("plugins");
    const joined = transient("joined", { all: original(plugins) }, ({ all }) => all.join("+"));
    const bindings = ["a", "b"].map((name) => bind(plugins, constant(name, name)));
    expect(
      await container({ bindings, overrides: [bind(plugins, joined)] }).run((scope) => scope.get(plugins)),
    ).toEqual(["a+b"]);
    expect(() => container({ overrides: [wrap("logged", mailer)] })).toThrow("original mailer → mailer: not bound");
  });
});

test("currentScope is the scope that its user lives in, and a singleton cannot have it", async () => {
  const own = scoped("own", { currentScope }, ({ currentScope }) => currentScope);
  const shared = scoped("shared", { currentScope }, ({ currentScope }) => currentScope, { scope: "invocation" });
  await container().run(async (outer) => {
    await outer.run(async (inner) => {
      expect(await inner.get(own)).toBe(inner);
      expect(await inner.get(shared)).toBe(outer);
    });
    expect(await outer.get(currentScope)).toBe(outer);
  });
  expect(() => container({ services: [singleton("a", { currentScope } as never, () => 1)] })).toThrow("scoped");
});

test("a small app's bundle has none of what it does not use", async () => {
  const { metafile } = await build({
    entryPoints: ["test/budgets/apps/container.ts"],
    absWorkingDir: join(import.meta.dirname, "../.."),
    bundle: true,
    format: "esm",
    write: false,
    metafile: true,
  });
  const bundled = Object.entries(Object.values(metafile.outputs)[0]!.inputs)
    .filter(([file, { bytesInOutput }]) => bytesInOutput && file.startsWith("core/"))
    .map(([file]) => basename(file, ".ts"));
  expect(bundled.sort().join(" ")).toBe(
    "container definition errors failure instance phase plan release resolve scope services",
  );
});
