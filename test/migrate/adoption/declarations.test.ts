import { readFileSync } from "node:fs";
import * as s from "selvedge";
import { memoryStore, queryCache } from "selvedge/cache";
import { autoMigrate, generateMigration, latestSnapshot, snapshotOf } from "selvedge/migrate";
import { beforeEach, describe, expect, it } from "vitest";
import { eachDatabase } from "../../support/databases.ts";
import { drift, project } from "../plan-support.ts";
import { catalogueOf, expectSame } from "./catalogue.ts";
import { run, wipe } from "./support.ts";

const id = s.integer().primaryKey();
const typeOf = (value: s.ColumnDefinition, dialect: s.Dialect) =>
  snapshotOf([s.table("t", { value })], dialect).tables[0]?.columns[0]?.type;

describe("a declaration", () => {
  it("gives way to the column's function", () => {
    expect(typeOf(s.integer().postgres("integer"), s.postgres)).toBe("integer");
    expect(typeOf(s.bigint().postgres("integer"), s.postgres)).toBe("bigint");
    expect(typeOf(s.varchar(9).postgres("char(3)"), s.postgres)).toBe("char(9)");
    expect(typeOf(s.decimal(9, 1).mysql("decimal(5,2) unsigned"), s.mysql)).toBe("decimal(9,1) unsigned");
    expect(typeOf(s.date().mysql("datetime"), s.mysql)).toBe("date");
    expect(typeOf(s.integer().mysql("int"), s.postgres)).toBe("bigint");
  });

  const withIndex = (options: s.IndexOptions) =>
    s.table("t", { id }, (t) => [s.withOptions(s.uniqueIndex().on(t.id), options)]);
  it.each<[() => unknown, RegExp]>([
    [() => typeOf(s.text().sqlite({ comment: "x" } as never), s.sqlite), /sqlite\(\) takes .* no "comment"/],
    [() => withIndex({ usng: "gin" } as never), /no "usng"/],
    [() => snapshotOf([withIndex({ using: "gin" })], s.sqlite), /sqlite has no "using"/],
    [() => snapshotOf([withIndex({ using: "gin (a); drop" })], s.postgres), /one word/],
    [() => snapshotOf([withIndex({ nullsNotDistinct: true })], s.mysql), /mysql has no "nullsNotDistinct"/],
    [() => s.tableOptions({ postgres: { rls: true } } as never), /no "rls"/],
    [() => s.definition("create schema a" as never), /takes an object/],
    [() => snapshotOf([s.definition({ sqlite: "drop table a" })], s.sqlite), /one statement that creates/],
    [() => snapshotOf([s.definition({ sqlite: "create view a as select 1; select 2" })], s.sqlite), /one statement/],
    [() => snapshotOf([s.view("a", { id }, { postgres: "select 1" })], s.sqlite), /its SQL for sqlite/],
    [() => snapshotOf([s.view("a", { id }, "create view b as select 1")], s.sqlite), /creates "b"/],
    [
      () => snapshotOf([s.table("t", { id }, (t) => [s.index("i".repeat(64)).on(t.id)])], s.postgres),
      /"i{64}" is empty or too long/,
    ],
  ])("is refused by name where it cannot hold (%#)", (make, message) => expect(make).toThrow(message));

  it("makes a snapshot of format 2, after one of format 1, only once it is used", () => {
    const first = readFileSync(new URL("../plan-fixtures/v1-postgres.json", import.meta.url), "utf8");
    const next = (value: s.ColumnDefinition) => {
      const options = { dialect: s.postgres, previous: latestSnapshot({ 1: first }), allowDestructive: true };
      return latestSnapshot({ 1: first, 2: generateMigration([s.table("t", { value })], options)!.snapshot });
    };
    expect([next(s.integer())?.version, next(s.integer().postgres("smallint"))?.version]).toEqual([1, 2]);
  });
});

eachDatabase((target) => {
  beforeEach(() => wipe(target));
  const open = () => s.database(target.driver);
  const orders = s.table("orders", { id, amount: s.integer().notNull() });
  const large = (least: number) =>
    s.view("large", { id: s.integer().notNull() }, `select id from orders where amount > ${least}`);

  it("reads a view, which follows its SQL, the cache and row filters", async () => {
    const db = s.database(target.driver, { cache: queryCache(memoryStore()) });
    const { evolve, undo } = project(db);
    const view = large(1);
    await evolve([orders, view]);
    const read = db
      .select()
      .from(view)
      .options({ cache: { ttl: 60 } });
    expect(await read).toEqual([]);
    await db.insert(orders).values({ id: 1, amount: 5 });
    expect(await read).toEqual([{ id: 1 }]);
    expect(await drift(db, [orders, view])).toEqual([]);
    expect(await drift(db, [orders, large(9)])).toEqual(['change view "large"']);
    await evolve([orders, large(9)]);
    expect(await read).toEqual([]);
    await undo();
    expect(await read).toEqual([{ id: 1 }]);
    const filtered = db.forRequest({ filters: [s.tenant(orders.amount, 1)] });
    await expect(async () => filtered.select().from(view)).rejects.toMatchObject({ code: "FILTER_VIOLATION" });
  });

  it("refuses a rename that a view's SQL has not followed", async () => {
    const { evolve } = project(open());
    await evolve([orders, large(1)]);
    const renamed = s.table("orders", { id, total: s.integer().notNull() });
    const renames = [{ table: "orders", from: "amount", to: "total" }];
    await expect(evolve([renamed, large(1)], { renames })).rejects.toThrow(/view "large" names "orders"."amount"/);
    const followed = s.view("large", { id: s.integer() }, "select id from orders where total > 1");
    await evolve([renamed, followed], { renames });
    expect(await open().select().from(followed)).toEqual([]);
  });

  it("keeps an enum's values, and takes more in a migration that uses them", async () => {
    const db = open();
    const { evolve, generate } = project(db);
    const people = (values: string[], fallback: string) =>
      s.table("people", { id, role: s.postgresEnum("role", values)().notNull().default(fallback) });
    await evolve([people(["b", "d"], "b")]);
    await db.insert(people(["b"], "b")).values({ id: 1 });
    const wider = people(["a", "b", "c", "c2", "d", "e"], "c");
    await evolve([wider]);
    await db.insert(wider).values([{ id: 2 }, { id: 3, role: "a" }]);
    const roles = db
      .select({ role: s.coalesce(wider.role, "e") })
      .from(wider)
      .where(wider.role.in(["a", "b", "c"]))
      .orderBy(wider.role);
    expect((await roles).map(({ role }) => role)).toEqual(["a", "b", "c"]);
    expect(await drift(db, [wider])).toEqual([]);
    if (target.family === "postgres")
      expect(() => generate([people(["b"], "b")])).toThrow(/cannot lose or reorder values/);
  });

  it("stores UTC by defaultNow() in a column that has no zone", async () => {
    const db = open();
    const log = s.table("log", {
      id,
      at: s.timestamp().notNull().defaultNow().postgres("timestamp").mysql("datetime(6)"),
    });
    await autoMigrate(db, [log]);
    await db.insert(log).values({ id: 1 });
    // The session is 5:45 ahead.
    expect(Math.abs(+(await db.select().from(log).one()).at - Date.now())).toBeLessThan(3_600_000);
    expect(await drift(db, [log])).toEqual([]);
  });

  it("gives a new reference the type of a target that the schema does not declare", async () => {
    await run(open(), ["create table users (id int primary key, code varchar(9) not null unique)"]);
    const users = s.table("users", { id, code: s.varchar(9).notNull().unique() });
    const posts = s.table("posts", {
      user: s.integer().references(() => users.id),
      code: s.varchar(9).references(() => users.code),
    });
    await autoMigrate(open(), [users, posts]);
    expect(await drift(open(), [users, posts])).toEqual([]);
  });

  it("changes a table whose key an older schema took for one that counts", async () => {
    const db = s.database((await target.another()).driver);
    const { evolve } = project(db);
    const table = (n: number) => s.table("t", { id: id.autoIncrement(), n: s.integer().default(n) });
    await evolve([table(1)], {}, (up) => up.replace(" autoincrement", ""));
    await evolve([table(2)]);
    expect(await db.insert(table(2)).values({}).returning()).toEqual([{ id: 1, n: 2 }]);
  });

  // Each is a table of no rows, whose snapshot has Selvedge's own types, as an older pull left it.
  const undeclared: Record<s.Family, [column: string, more: string[], lost: string][]> = {
    sqlite: [
      ["a datetime", [], "a default or a type"],
      ["a text default 'x'", [], "a default or a type"],
      ["a text check (a <> '')", [], "a check"],
      ["a text", ["create index t_a_idx on t (a collate nocase)"], "an index whose collation"],
    ],
    postgres: [["a varchar(5)", [], "a collation"]],
    mysql: [
      ["a varchar(5) collate utf8mb4_general_ci", [], "a collation"],
      ["a char(5) collate utf8mb4_bin", [], "another type"],
      ["a varchar(5) collate utf8mb4_bin comment 'x'", [], "a comment"],
    ],
  };
  it.each(undeclared[target.family])("refuses to lose what a snapshot lacks: %s %s", async (column, more, lost) => {
    const db = open();
    const { evolve } = project(db);
    const table = (length: number) =>
      s.table("t", { a: s.varchar(length) }, (t) => (more.length ? [s.index().on(t.a)] : []));
    await evolve([table(5)], {}, () => [`create table t (${column})`, ...more].join(";"));
    const before = await catalogueOf(db);
    await expect(evolve([table(9)])).rejects.toThrow(new RegExp(`It was refused: .* has ${lost}`));
    expectSame(before, await catalogueOf(db));
  });
});
