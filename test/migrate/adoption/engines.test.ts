// What only one engine has, from a database that has it to one that the first migration builds.

import * as s from "selvedge";
import { migrate } from "selvedge/migrate";
import { beforeEach, expect, it } from "vitest";
import { eachDatabase } from "../../support/databases.ts";
import { catalogueOf, differences, expectSame } from "./catalogue.ts";
import { ODDITIES } from "./oddities.ts";
import { adopt, rowsOf, run, wipe } from "./support.ts";

eachDatabase((target) => {
  beforeEach(() => wipe(target));
  const open = () => s.database(target.driver);

  /** Adopts a database, having seen that its first migration builds the same one. */
  async function start(...statements: string[]) {
    const db = open();
    await run(db, statements);
    const original = await catalogueOf(db);
    const { migrations } = await adopt(db);
    await wipe(target);
    await migrate(db, migrations);
    expectSame(original, await catalogueOf(db));
    await wipe(target);
    await run(db, statements);
    return { db, app: await adopt(db), changed: async () => differences(original, await catalogueOf(db)) };
  }

  it.each(ODDITIES[target.family].map((statements) => [statements]))(
    "builds an odd database again from empty (%#)",
    async (statements) => {
      const { changed } = await start(...statements);
      expect(await changed()).toEqual([]);
    },
  );

  if (target.family === "sqlite") {
    it("keeps a strict table without rowid, its trigger, view and full-text index through a rebuild and back", async () => {
      const { db, app, changed } = await start(
        "create table t (code text primary key, n integer default 1, loose any, twice integer as (n * 2)) strict, without rowid",
        "create virtual table search using fts5(code)",
        "create trigger found after insert on t begin insert into search values (new.code); end",
        "create view codes as select code from t",
        "insert into t (code) values ('a')",
      );
      await app.edit((code) => code.replace("default(1),", "default(2),\n  at: timestamp().defaultNow(),"));
      expect(await changed()).toEqual(["t.at", "t.n"]);
      await db.insert(app.schema.tTable).values({ code: "b" });
      expect(await rowsOf(db, "select code from search")).toEqual([["a"], ["b"]]);
      expect(await db.select().from(app.schema.codes)).toEqual([{ code: "a" }, { code: "b" }]);
      await app.undo();
      expect(await changed()).toEqual([]);
    });

    it("renames a table whose check names it", async () => {
      await run(open(), ['create table a (n integer default 1 constraint positive check ("a"."n" > 0))']);
      const app = await adopt(open());
      const renames = [{ from: "a", to: "b" }];
      await app.edit((code) => code.replace('table("a"', 'table("b"').replace("default(1)", "default(0)"), { renames });
      await expect(run(open(), ["insert into b default values"])).rejects.toMatchObject({ constraint: "positive" });
    });

    it("names a conflict clause, and refuses the rebuild that would lose it", async () => {
      await run(open(), ['create table a (n integer default 1 unique on conflict replace, kind text default "plain")']);
      const app = await adopt(open());
      expect(app.notes).toEqual([expect.stringContaining('"on conflict replace"')]);
      expect(app.code).toContain('default("plain")');
      await expect(app.edit((code) => code.replace("default(1)", "default(2)"))).rejects.toThrow(
        /It was refused: .*conflict clause/,
      );
    });
  }

  if (target.family === "postgres") {
    it("carries extensions, types, routines, partitions, rules and comments", async () => {
      const { db, app, changed } = await start(
        "create type pair as (a integer, b text)",
        "create collation plain (provider = libc, locale = 'C')",
        "create table events (id serial, day date not null, label varchar(9) collate plain, p pair) partition by range (day)",
        "create table events_1 partition of events for values from ('2020-01-01') to ('2021-01-01')",
        "create index own on events_1 (label)",
        "create index on events (day)",
        "create function label_of(e events, fallback varchar default 'x') returns text language sql as 'select coalesce(e.label, fallback)'",
        "create function joined(a text, b text) returns text language sql as 'select concat(a, b)'",
        "create aggregate join_all(text) (sfunc = joined, stype = text)",
        "create view z_labels with (security_invoker) as select join_all(label) as labels from events",
        "create materialized view a_copy as select labels from z_labels",
        "create unique index by_labels on a_copy (labels)",
        "comment on view z_labels is 'all of them'",
        "create rule kept as on delete to events do instead nothing",
        "insert into events (day, label) values ('2020-02-02', 'a')",
      );
      expect(app.notes).toEqual([]);
      await app.edit((code) => code.replace("varchar(9)", "varchar(20)"));
      expect(await changed()).toEqual(["events.label", "events_1.label"]);
      expect(await db.select().from(app.schema.aCopy)).toEqual([{ labels: "a" }]);
      await app.edit((code) => code.replace("concat(a, b)", "concat(a, b, b)"));
      expect(await db.select().from(app.schema.zLabels)).toEqual([{ labels: "aa" }]);
    });

    it("reads, writes and changes a table of another schema", async () => {
      const { db, app, changed } = await start(
        "create schema auth",
        "create type auth.level as enum ('low')",
        "create table auth.users (id serial primary key, name varchar(9) not null, level auth.level)",
        "create index by_name on auth.users (name)",
        "create table users (id int primary key references auth.users)",
      );
      const { authUsers, users } = app.schema;
      await db.insert(authUsers).values([{ id: 5, name: "a" }, { name: "b" }]);
      await db.insert(users).values({ id: 5 });
      await db.update(authUsers).set({ name: "c" }).where(authUsers.id.eq(6));
      await s.updateMany(db, authUsers, [{ id: 5, name: "d" }]);
      expect(await db.select({ name: authUsers.name }).from(authUsers).orderBy(authUsers.id)).toEqual([
        { name: "d" },
        { name: "c" },
      ]);
      expect(await db.delete(authUsers).where(authUsers.id.eq(6))).toMatchObject({ rowCount: 1 });
      await app.edit((code) => code.replace("varchar(9)", "varchar(20)").replace(/ *index\("by_name"\).*\n/, ""));
      expect(await changed()).toEqual(["auth.by_name", "auth.users.name"]);
    });

    it("widens a serial key with its sequence and its references, and turns row-level security on", async () => {
      const { db, app, changed } = await start(
        "create table a (id serial primary key)",
        "create table b (a_id integer references a)",
      );
      await app.edit((code) => code.replaceAll("integer()", "bigint()"));
      expect(await changed()).toEqual(["a.id", "a_id_seq", "b.a_id"]);
      await run(db, ["select setval('a_id_seq', 3000000000)"]);
      expect(await db.insert(app.schema.a).values({}).returning()).toEqual([{ id: 3000000001n }]);
      await app.edit(
        (code) => `${code.replace(/\}\);/, "}, () => [tableOptions({ postgres: { rowSecurity: true } })]);")}
        export const own = definition({ postgres: "create policy own on a for all using (id > 0)" });`,
      );
      expect(await changed()).toEqual(["a", "a policy own", "a.id", "a_id_seq", "b.a_id"]);
    });

    it("uses the indexes that plain SQL would, under the database's collation", async () => {
      const { db, app } = await start(
        "create table a (name text not null)",
        "create index on a (lower(name))",
        "create index on a (name)",
        "insert into a values ('Émile')",
      );
      const { a } = app.schema;
      const all = db.select().from(a);
      for (const query of [all.where(s.lower(a.name).eq("x")), all.orderBy(a.name)]) {
        const { sql, params } = query.toSQL(s.postgres);
        const plans = await db.driver.batch!(
          [
            { sql: "set local enable_seqscan = off", params: [] },
            { sql: `explain ${sql}`, params },
          ],
          {},
        );
        expect(plans[1]?.rows.join()).toMatch(/Index Cond|^Index Only Scan using a_name_idx/);
      }
      expect(all.where(a.name.ilike("%MILE")).toSQL(s.postgres).sql).toContain('"a"."name" ilike $1');
      expect(await all.where(a.name.contains("MILE", { ignoreCase: true }))).toEqual([{ name: "Émile" }]);
    });

    it("inserts UTC where the database's own default would give the session's time", async () => {
      const { db, app } = await start("create table log (at timestamp not null default now())");
      const [row]: any[] = await db.insert(app.schema.log).values({}).returning();
      expect(Math.abs(row.at - Date.now())).toBeLessThan(3_600_000);
    });
  }

  // PlanetScale has no routines or triggers.
  if (target.name === "mysql2") {
    it("carries a trigger, a function and a view, and keeps them through an edit", async () => {
      const { db, app, changed } = await start(
        "create table t (id int primary key, code varchar(9))",
        "create function shout(said text) returns text deterministic return upper(said)",
        "create trigger loud before insert on t for each row begin set new.code = shout(new.code); end",
        "create view codes as select code from t",
      );
      expect(Object.keys(app.schema)).toEqual(expect.arrayContaining(["shoutFunction", "loudTrigger"]));
      await app.edit((code) => code.replace("varchar(9)", "varchar(20)"));
      expect(await changed()).toEqual(expect.arrayContaining(["t.code"]));
      await db.insert(app.schema.tTable).values({ id: 1, code: "longer than nine" });
      expect(await db.select().from(app.schema.codes)).toEqual([{ code: "LONGER THAN NINE" }]);
    });
  }

  if (target.family === "mysql") {
    it("adds to an enum, and converts a column without touching one that follows updates", async () => {
      const { db, app, changed } = await start(
        `create table a (id int auto_increment, day int, kind enum('x'), due datetime, primary key (id, day),
          at timestamp not null default current_timestamp on update current_timestamp)`,
        "insert into a values (1, 1, 'x', '2020-01-01 10:00:00', '2020-06-01 00:00:00')",
      );
      await app.edit((code) => code.replace('["x"]', '["w", "x"]'));
      await app.edit((code) => code.replace("due: timestamp()", "due: date()"), { allowDestructive: true });
      expect(await changed()).toEqual(["a.due", "a.kind"]);
      expect(await rowsOf(db, "select kind, due, year(at) from a")).toEqual([["x", "2020-01-01", "2020"]]);
    });

    it("searches under a collation that ignores case as plain SQL would", async () => {
      const { db, app } = await start(
        "create table a (name varchar(9)) collate utf8mb4_unicode_ci",
        "insert into a values ('Émile')",
      );
      const { a } = app.schema;
      const query = db
        .select({ name: s.lower(a.name) })
        .from(a)
        .where(a.name.ilike("ÉM%"));
      expect(query.toSQL(s.mysql).sql).toContain("(`a`.`name` like ?");
      expect(await query).toEqual([{ name: "émile" }]);
    });

    it("refuses to widen a key without the columns that refer to it", async () => {
      const { app, changed } = await start(
        "create table a (id int primary key)",
        "create table b (a_id int, foreign key (a_id) references a (id))",
      );
      await expect(app.edit((code) => code.replace('mysql("int")', 'mysql("bigint")'))).rejects.toThrow(/Change both/);
      await app.edit((code) => code.replaceAll("integer()", "bigint()"));
      expect(await changed()).toEqual(["a.id", "b.a_id"]);
    });

    it("keeps the index that was made for a foreign key when a wider one comes", async () => {
      const { app, changed } = await start(
        "create table a (id int primary key, up int, foreign key (up) references a (id))",
      );
      await app.edit((code) => code.replace("  tableOptions(", '  index("wider").on(t.up, t.id),\n  tableOptions('));
      expect(await changed()).toEqual(["a KEY `wider` "]);
    });
  }
});
