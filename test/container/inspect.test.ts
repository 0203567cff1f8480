import { bind, constant, container, defineModule, scoped, singleton, token } from "selvedge/container";
import { explain, inspect, toMermaid } from "selvedge/container/inspect";
import { runner } from "selvedge/node";
import { expect, test } from "vitest";

const key = constant("key", "a secret");
const pool = singleton("pool", { key }, ({ key }) => ({ key, health() {}, [Symbol.dispose]() {} }));
const store = token("store");
const db = scoped("db", { pool }, () => 1, { init() {} });
const audit = scoped("audit", { store, pool }, () => 1);
const build = () => container({ services: [audit], bindings: [bind(store, db)] });

test("lists what is declared and what is resolved, as JSON without values", async () => {
  const app = build();
  const resolved = (source: any) =>
    inspect(source).services.flatMap((service) => (service.resolved ? service.name : []));
  expect(inspect(app).services.map(({ name, kind }) => `${name} ${kind}`)).toEqual([
    "key constant",
    "pool singleton",
    "db scoped",
    "store alias",
    "audit scoped",
  ]);
  expect(resolved(app)).toEqual([]);
  await app.run(async (scope) => {
    await scope.get(db);
    expect([resolved(scope), resolved(app)]).toEqual([["pool", "db"], ["pool"]]);
  });
  const graph = inspect(app);
  expect(graph.services[1]).toMatchObject({
    hooks: ["health", "dispose"],
    initTime: expect.any(Number),
    dependencies: [0],
    dependents: [2, 4],
  });
  expect(JSON.parse(JSON.stringify(graph))).toEqual(graph);
  expect(JSON.stringify(graph)).not.toContain("secret");
});

test("explains a service by value or by name", () => {
  const app = build();
  expect(explain(app, db).text).toBe(
    "db (scoped)\ndependencies:\n  pool (singleton)\n    key (constant)\ndependents:\n  store (alias)\n    audit (scoped)",
  );
  expect(explain(app, "audit").dependencies.map(({ name }) => name)).toEqual(["store", "db", "pool", "key"]);
  expect(() => explain(app, "missing")).toThrow('No service is named "missing". There are: key, pool');
});

test("Mermaid output keeps names inert", () => {
  const odd = scoped('a"]\nclick <b>', { key }, () => 1);
  expect(toMermaid(inspect(container({ services: [odd] }))).split("\n")).toEqual([
    "flowchart LR",
    '  s0["key<br>constant"]',
    '  s1["a#34;#93;#10;click #60;b#62;<br>scoped"]',
    "  s1 --> s0",
  ]);
});

test("runners are marked, and a module lists the services that it declares or binds", () => {
  const data = defineModule("data", { private: [pool], services: [db], bindings: [bind(store, db)] });
  const graph = inspect(container({ modules: [data], services: [runner("poller", {}, () => {})] }));
  const named = (name: string) => graph.services.find((service) => service.name === name)!;
  expect(graph.services.filter((service) => service.runner)).toEqual([named("poller")]);
  expect(named("module data").members).toEqual(["db", "pool", "store"].map((name) => named(name).id));
  expect(toMermaid(graph)).toContain(`s${named("module data").id} -.- s${named("db").id}`);
  expect(toMermaid(graph)).toContain("poller<br>runner");
});
