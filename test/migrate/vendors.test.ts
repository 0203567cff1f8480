// What Vitess, MySQL and libsql-server do and the local engines may not. Where that cannot be imitated, the SQL is checked.

import * as s from "selvedge";
import { memoryStore, queryCache } from "selvedge/cache";
import {
  applyPlan,
  autoMigrate,
  baseline,
  generateMigration,
  migrate,
  planMigration,
  rollback,
} from "selvedge/migrate";
import { describe, expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { drift, emptyDatabase, id, players, project, run, teams } from "./plan-support.ts";
import { create, failure, intercept } from "./runner-support.ts";

const tree = (options: s.ReferenceOptions) => {
  const nodes = s.table("nodes", { id, up: s.integer().references(() => nodes.id, options) });
  return nodes;
};

describe("a plan for MySQL", () => {
  const plan = (tables: s.AnyTable[], vitess?: boolean) => () =>
    generateMigration(tables, { dialect: s.mysql, vitess });

  it("refuses cascades in a cycle on Vitess only", () => {
    const a = s.table("a", { id, b: s.integer().references(() => b.id, { onDelete: "cascade" }) });
    const b = s.table("b", { id, a: s.integer().references(() => a.id, { onDelete: "cascade" }) });
    for (const tables of [[tree({ onDelete: "cascade" })], [a, b]]) {
      expect(plan(tables, true)).toThrow(/leads back to its own table/);
      expect(plan(tables)).not.toThrow();
    }
    expect(plan([tree({ onDelete: "set null", onUpdate: "cascade" }), players, teams], true)).not.toThrow();
  });

  it("refuses an index on an expression that gives text of any length", () => {
    const columns = { id, long: s.text(), short: s.varchar(9), data: s.json<{ a: string }>() };
    const bare = s.table("t", columns);
    const on = (term: (t: typeof bare) => s.Expression) =>
      plan([s.table("t", columns, (t) => [s.index().on(term(t as typeof bare))])]);
    expect(on((t) => s.lower(t.long))).toThrow(/cannot index an expression/);
    expect(on((t) => s.jsonPath(t.data, ["a"], s.text()))).toThrow(/cannot index an expression/);
    expect(on((t) => s.jsonPath(t.data, ["a"], s.integer()))).not.toThrow();
    expect(on((t) => s.lower(t.short))).not.toThrow();
    expect(on((t) => s.sql`cast(lower(${t.long}) as char(40))`)).not.toThrow();
  });

  it("refuses a check on a column that a key's action changes", () => {
    const make = (onDelete: s.ReferentialAction) =>
      s.table("t", { team: s.integer().references(() => teams.id, { onDelete }) }, (t) => [
        s.check("positive", t.team.gt(0)),
      ]);
    expect(plan([make("set null"), teams, players])).toThrow(/takes no check, such as "positive"/);
    expect(plan([make("cascade"), teams, players])).not.toThrow();
  });
});

eachDatabase((target) => {
  const open = emptyDatabase(target);
  const recording = (sent: string[]) =>
    s.database(
      intercept(target.driver, (sql, call) => {
        sent.push(sql);
        return call();
      }),
    );

  it("empties the cache after every kind of migration, also one that fails", async () => {
    const db = s.database(target.driver, { cache: queryCache(memoryStore()) });
    const notes = (more = {}) => s.table("notes", { id, n: s.integer(), ...more });
    const table = notes();
    await autoMigrate(db, [table]);
    await db.insert(table).values({ n: 0 });
    const read = db
      .select({ n: table.n })
      .from(table)
      .scalar()
      .options({ cache: { ttl: 60 } });
    const list = [{ id: "1", up: "select 1", down: "select 1" }];
    const migrations = [
      () => migrate(db.forRequest(), list),
      () => rollback(db, list),
      () => migrate(db, [{ id: "2", up: "select nothing" }]).catch(() => {}),
      () => autoMigrate(db, [notes({ a: s.text() })]),
      async () => applyPlan(db, await planMigration(db, [notes({ a: s.text(), b: s.text() })])),
    ];
    for (const [n, migration] of migrations.entries()) {
      expect(await read).toBe(n);
      await run(open(), "update notes set n = n + 1");
      expect(await read).toBe(n);
      await migration();
      expect(await read).toBe(n + 1);
    }
  });

  if (target.family === "sqlite") {
    it("sends nothing that libsql-server's parser refuses", async () => {
      const sent: string[] = [];
      const { evolve, undo } = project(recording(sent));
      await evolve([tree({})]);
      await evolve([tree({ onDelete: "cascade" })]);
      await undo();
      expect(sent.join(";")).toContain("selvedge_old_nodes");
      expect(sent.join(";")).not.toMatch(/\b(analyze|vacuum|temp|temporary|pragma (?!defer_foreign_keys))\b/i);
    });
  }

  if (target.family !== "mysql") return;

  const onVitess = it.runIf(target.name === "planetscale");

  onVitess("asks the driver whether cascades may form a cycle", async () => {
    await failure(autoMigrate(open(), [tree({ onDelete: "cascade" })]), "UNSUPPORTED", "PlanetScale");
    const plan = await planMigration(recording([]), [tree({ onDelete: "cascade" })]);
    expect(plan.statements.join()).toContain("on delete cascade");
  });

  it("knows checks and foreign keys by the names that a deploy request gives them", async () => {
    const [check, key] = ["c".repeat(45), "up_key"];
    const deployed = (name: string) => `${name.slice(0, 38)}_5vtaqz7kepok6wa91vryrkrje`;
    const nodes = s.table("nodes", { id, up: s.integer().references(() => nodes.id, { name: key }) }, (t) => [
      s.check(check, t.up.gt(0)),
    ]);
    const { evolve } = project(open());
    await evolve([nodes], {}, (up) => up.replace(check, deployed(check)).replace(key, deployed(key)));
    expect(await drift(open(), [nodes])).toEqual([]);
    const plain = s.table("nodes", { id, up: s.integer() });
    await evolve([plain]);
    expect(await drift(open(), [plain])).toEqual([]);
  });

  onVitess("refuses to migrate a branch that has the schema and no history, until a baseline", async () => {
    const list = [create("a"), create("b")];
    await migrate(open(), list, { to: "1" });
    await run(open(), "delete from selvedge_migrations", "delete from selvedge_migrations_lease");
    for (const _ of [1, 2]) await failure(migrate(open(), list), "MIGRATION_MISMATCH", "as a new branch");
    await baseline(open(), list, { to: "1" });
    expect((await migrate(open(), list)).applied).toMatchObject([{ id: "0002_b" }]);
  });

  it("finds no drift in a check whose 4-byte character is shown as ????", async () => {
    const moods = (value: string) => [s.table("moods", { mood: s.enumeration(["ok", value]) })];
    await autoMigrate(open(), moods("????"));
    expect(await drift(open(), moods("😀"))).toEqual([]);
    expect(await drift(open(), moods("😀😀"))).toHaveLength(1);
  });

  it("sends no drop for a view that is missing", async () => {
    const sent: string[] = [];
    await migrate(recording(sent), [
      { id: "1", up: "drop view if exists v; create view v as select 1; DROP VIEW IF EXISTS w, `v`" },
    ]);
    expect(sent.filter((sql) => /^drop view/i.test(sql))).toEqual(["drop view if exists `v`"]);
  });
});
