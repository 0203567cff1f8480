import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import {
  alias,
  bind,
  collection,
  constant,
  container,
  defineModule,
  factory,
  optional,
  scoped,
  signal,
  singleton,
  supplied,
  token,
  transient,
} from "selvedge/container";
import { expect, onTestFinished, test, vi } from "vitest";

const create = vi.fn();
const session = scoped("session", {}, create);

test("every problem is reported at once, with its chain, and no factory runs", () => {
  const [mailer, loop, store, twice] = [token("mailer"), token("loop"), token("store"), token("twice")];
  const a = singleton("a", { loop }, create);
  const wire = () =>
    container({
      services: [
        scoped("signUp", { welcome: transient("welcome", { mailer }, create) }, create),
        a,
        singleton("cache", { helper: transient("helper", { store }, create) }, create, { eager: true }),
        constant("a", 1),
        scoped("early", { late: undefined as any }, create),
        scoped("short", {}, undefined as any, { timeouts: { init: Number.NaN } }),
      ],
      bindings: [bind(loop, singleton("b", { a }, create)), bind(store, session), bind(twice, a), bind(twice, session)],
    });
  expect(wire).toThrow(expect.objectContaining({ code: "INVALID_CONTAINER" }));
  expect(wire).toThrowErrorMatchingInlineSnapshot(`
    [SelvedgeError: The container is wired wrongly:
    - signUp → welcome → mailer: not bound. Add it to bindings.
    - a → loop → b → a: a cycle. Move what they share to a new service.
    - cache → helper → store → session: a singleton cannot use what is scoped. Make "cache" scoped.
    - a: two services have this name. Rename one.
    - early → late: not a service. Look for a circular import.
    - short: its third argument must be a function.
    - short: timeouts must be above 0 ms.
    - twice: bound twice. Keep one binding, or use overrides.]
  `);
  expect(create).not.toHaveBeenCalled();
});

const port = token("port");
const ports = collection("ports");
test.each([
  ["nothing", session, "session"],
  ["a transient", transient("via", { session }, create), "via → session"],
  ["a token", port, "port → session"],
  ["an alias", alias("via", session), "via → session"],
  ["an optional", optional(port), "port? → port → session"],
  ["a collection", ports, "ports → session"],
  ["a factory", factory("via", { session }, create), "via → session"],
  ["the signal", signal, "signal"],
  ["an optional supplied value", optional(supplied("user")), "user? → user"],
])("a singleton that reaches a scope through %s is refused, naming the chain", (_, route: any, chain) => {
  const services = [singleton("cache", { route }, create)];
  expect(() => container({ services, bindings: [bind(port, session), bind(ports, session)] })).toThrow(
    `cache → ${chain}: a singleton cannot`,
  );
});

test.each(["modules", "bindings", "overrides"])("a wrong entry in %s is named", (list) => {
  for (const wrong of [undefined, session]) {
    expect(() => container({ [list]: [wrong] })).toThrow(`${list}: not a module or a binding`);
    expect(() => defineModule("mail", { bindings: [wrong as any] })).toThrow('Module "mail" has a binding');
  }
});

test("an override is validated too", () => {
  const clock = constant<unknown>("clock", 1);
  const services = [singleton("cache", { clock }, create)];
  expect(() => container({ services, overrides: [bind(clock, session)] })).toThrow("cache → clock → session");
});

test("a service that was not declared is validated on each use until it passes", async () => {
  const app = container({ services: [session] });
  const broken = scoped("broken", { missing: token("missing") }, create);
  for (const _ of [1, 2])
    await expect(app.run((scope) => scope.get(broken))).rejects.toThrow("broken → missing: not bound");
  await expect(app.run((scope) => scope.get(constant("session", 1)))).rejects.toThrow("two services have this name");
  expect(await app.run((scope) => scope.get(constant("broken", 1)))).toBe(1);
  for (const wrong of [undefined, "session", 5, () => {}, { key: 1 }]) {
    await expect(app.run((scope) => scope.get(wrong as any))).rejects.toThrow("not a service");
  }
});

test("the compiler's complaint reads as a sentence", () => {
  const folder = mkdtempSync(join(tmpdir(), "selvedge-types-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const path = (relative: string) => fileURLToPath(new URL(`../../${relative}`, import.meta.url));
  const source =
    'import { scoped, singleton } from "selvedge/container";\nconst db = scoped("db", {}, () => 1);\nsingleton("cache", { db }, ({ db }) => db + 1);';
  writeFileSync(join(folder, "wrong.mts"), source);
  const config = { extends: path("tsconfig.json"), compilerOptions: { types: [] }, include: ["wrong.mts"] };
  writeFileSync(join(folder, "tsconfig.json"), JSON.stringify(config));
  const { stdout } = spawnSync(path("node_modules/.bin/tsc"), ["-p", folder], { encoding: "utf8" });
  expect(stdout.replaceAll("\\", "")).toContain('A singleton outlives every scope, so it cannot depend on "db"');
  expect(stdout.match(/error TS/g)).toHaveLength(1);
});
