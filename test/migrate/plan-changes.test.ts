import * as s from "selvedge";
import { applyPlan, autoMigrate, planMigration } from "selvedge/migrate";
import { describe, expect, it } from "vitest";
import { allowingCycles, eachDatabase } from "../support/databases.ts";
import { drift, emptyDatabase, id, one, players, project, run, teams } from "./plan-support.ts";

const allowDestructive = true;

eachDatabase((target) => {
  const open = emptyDatabase(target);

  it("keeps the data of a widened and of a renamed column, there and back", async () => {
    const db = open();
    const { evolve, undo, generate } = project(db);
    const before = s.table("users", { id, mail: s.varchar(100).notNull().unique(), name: s.varchar(100) }, (t) => [
      s.check("has_at", t.mail.contains("@")),
    ]);
    const after = s.table("users", { id, email: s.varchar(100).notNull().unique(), name: s.varchar(200) }, (t) => [
      s.check("has_at", t.email.contains("@")),
    ]);
    await evolve([before]);
    await db.insert(before).values({ mail: "a@example.com", name: "é".repeat(100) });

    expect(() => generate([after])).toThrow(/drop column "users"."mail".*give it in renames/s);
    expect(generate([after], { allowDestructive })?.plan.possibleRenames).toEqual([
      { table: "users", from: "mail", to: "email" },
    ]);
    await evolve([after], { renames: [{ table: "users", from: "mail", to: "email" }] });
    expect(await db.select().from(after)).toEqual([{ id: 1, email: "a@example.com", name: "é".repeat(100) }]);
    expect(await drift(db, [after])).toEqual([]);
    expect(generate([after])).toBeUndefined();

    await undo();
    expect(await db.select().from(before)).toEqual([{ id: 1, mail: "a@example.com", name: "é".repeat(100) }]);
    expect(await drift(db, [before])).toEqual([]);
  });

  it("renames a table and its key under their children, and frees the old names", async () => {
    const db = open();
    const { evolve } = project(db);
    const child = (key: () => void) =>
      s.table("child", { id, parent: s.integer().references(key, { onDelete: "cascade" }) });
    const people = s.table("people", { id, tag: s.varchar(5).unique() });
    const members = s.table("members", { number: id, tag: s.varchar(5).unique() });
    const [before, after] = [child(() => people.id), child(() => members.number)];
    await evolve([people, before]);
    await db.insert(people).values({ tag: "a" });
    await db.insert(before).values({ parent: 1 });
    const renames = [
      { from: "people", to: "members" },
      { table: "members", from: "id", to: "number" },
    ];
    await evolve([members, after, people], { renames });
    expect(await drift(db, [members, after, people])).toEqual([]);
    expect(await db.select().from(people)).toEqual([]);
    expect(await db.insert(members).values({ tag: "b" }).returning()).toEqual([{ number: 2, tag: "b" }]);
    expect(await db.select().from(after)).toEqual([{ id: 1, parent: 1 }]);
    await db.delete(members).where(members.number.eq(1));
    expect(await db.select().from(after)).toEqual([]);
  });

  it("keeps children, grandchildren, a deep chain and the counter when their parent changes", async () => {
    const db = open();
    const { evolve } = project(db);
    const family = (length: number) => {
      const parent = s.table("parent", {
        id,
        name: s.varchar(length),
        above: s.integer().references(() => parent.id, { onDelete: "cascade" }),
      });
      const below = (name: string, key: () => void, onDelete: s.ReferentialAction) =>
        s.table(name, { id, ref: s.integer().references(key, { onDelete }) });
      const children = (["cascade", "set null", "restrict", "no action"] as const).map((action) =>
        below(`on ${action}`, () => parent.id, action),
      );
      return { parent, children: [...children, below("grandchild", () => children[0]?.id, "cascade")] };
    };
    const { parent, children } = family(10);
    await evolve([parent, ...children]);
    const chain = Array.from({ length: 40 }, (_, i) => ({ id: i + 1, name: `n${i}`, above: i || null }));
    await db.insert(parent).values(chain.map(({ id, ...row }) => row));
    await db.delete(parent).where(parent.id.eq(40));
    for (const child of children) await db.insert(child).values([{ ref: 1 }, { ref: null }]);

    const wider = family(20);
    await evolve([wider.parent, ...wider.children]);
    expect(await db.select().from(parent).orderBy(parent.id)).toEqual(chain.slice(0, -1));
    for (const child of children) {
      expect(await db.select().from(child).orderBy(child.id)).toEqual([
        { id: 1, ref: 1 },
        { id: 2, ref: null },
      ]);
    }
    const [added] = await db
      .insert(wider.parent)
      .values({ name: "x".repeat(20) })
      .returning();
    expect(added?.id).toBeGreaterThan(40);
    await db.update(parent).set({ above: null }).where(parent.id.gt(1));
    await expect(db.delete(parent).where(parent.id.eq(1))).rejects.toMatchObject({ code: "FOREIGN_KEY_VIOLATION" });
  });

  it("keeps long chains through a required key and through two tables", async () => {
    const db = open();
    const { evolve } = project(db);
    const link = (target: () => void) => s.integer().references(target, { onDelete: "cascade" });
    function schema(length: number) {
      const a = s.table("a", { id, up: link(() => a.id).notNull(), b: link(() => b.id), tag: s.varchar(length) });
      const b = s.table("b", { id, a: link(() => a.id).notNull() });
      return [a, b];
    }
    const [a, b] = schema(5);
    await evolve([a, b]);
    const ids = Array.from({ length: 30 }, (_, i) => i + 1);
    await db.insert(a).values(ids.map((id) => ({ id, up: Math.max(1, id - 1) })));
    await db.insert(b).values(ids.map((id) => ({ id, a: id })));
    await run(db, "update a set b = id - 1 where id > 1");
    const rows = () => db.batch([a, b].map((table) => db.select().from(table).orderBy(table.id)));
    const before = await rows();
    await evolve(schema(9));
    expect(await rows()).toEqual(before);
  });

  it("drops tables in a cycle, and a parent whose children stay, only with consent", async () => {
    const db = open();
    const { evolve, generate } = project(db);
    const fans = s.table("fans", { id, teamId: s.integer().references(() => teams.id, { onDelete: "cascade" }) });
    const loose = s.table("fans", { id, teamId: s.integer() });
    await evolve([teams, players, fans]);
    await db.insert(teams).values({ name: "a" });
    await db.insert(players).values({ teamId: 1 });
    await db.update(teams).set({ captainId: 1 }).where(teams.id.eq(1));
    await db.insert(fans).values({ teamId: 1 });
    expect(() => generate([fans], { allowDestructive })).toThrow(/refers to "teams"/);
    await expect(evolve([loose])).rejects.toMatchObject({ code: "DESTRUCTIVE_CHANGE" });
    await evolve([loose], { allowDestructive });
    expect(await db.select().from(loose)).toEqual([{ id: 1, teamId: 1 }]);
    expect(await drift(db, [loose, teams, players])).toEqual(['add table "players"', 'add table "teams"']);
  });

  it("changes keys, counters and generated columns", async () => {
    const db = open();
    const { evolve, undo } = project(db);
    const required = s.integer().notNull();
    const a = s.table("t", { a: required, b: required, c: s.integer().generatedAs(() => s.add(a.a, 1)) }, (t) => [
      s.primaryKey(t.a, t.b),
      s.index().on(t.c),
    ]);
    const b = s.table("t", { a: id, b: required, c: s.integer().generatedAs(() => s.add(b.b, 2)) }, (t) => [
      s.index().on(t.c),
    ]);
    const c = s.table("t", { a: id, b: required, c: s.integer() });
    await evolve([a]);
    await db.insert(a).values({ a: 7, b: 20 });
    await evolve([b]);
    expect(await db.insert(b).values({ b: 1 }).returning()).toEqual([{ a: 8, b: 1, c: 3 }]);
    expect(await drift(db, [b])).toEqual([]);
    await evolve([c]);
    expect(await db.select().from(c).orderBy(c.a)).toEqual([
      { a: 7, b: 20, c: 22 },
      { a: 8, b: 1, c: 3 },
    ]);
    await undo();
    await undo();
    expect(await db.select().from(a).orderBy(a.a)).toEqual([
      { a: 7, b: 20, c: 8 },
      { a: 8, b: 1, c: 9 },
    ]);
    expect(await drift(db, [a])).toEqual([]);
  });

  it("plans against a live database, and applies a drop only with consent", async () => {
    const db = open();
    const before = s.table("things", { id, old: s.varchar(5).unique(), gone: s.text() });
    const after = s.table("things", { id, fresh: s.varchar(9).unique() });
    await autoMigrate(db, [before, teams, players]);
    await db.insert(before).values({ old: "kept", gone: "x" });
    const plan = await planMigration(db, [after], { renames: [{ table: "things", from: "old", to: "fresh" }] });
    expect(plan.steps.filter((step) => step.destructive)).toMatchObject([
      { action: "drop", subject: "column", name: "gone" },
    ]);
    await expect(applyPlan(db, plan)).rejects.toMatchObject({ code: "DESTRUCTIVE_CHANGE" });
    expect(await drift(db, [before])).toEqual([]);
    await applyPlan(db, plan, { allowDestructive });
    expect(await db.select().from(after)).toEqual([{ id: 1, fresh: "kept" }]);
    expect(await drift(db, [after, teams, players])).toEqual([]);
  });

  it("never renumbers a row when its key starts to count", async () => {
    const db = open();
    const { evolve } = project(db);
    const before = s.table("things", { id: s.integer().primaryKey() });
    await evolve([before]);
    await db.insert(before).values({ id: 0 });
    const change = evolve([s.table("things", { id })]);
    await (target.family === "mysql" ? expect(change).rejects.toThrow(/"id" holds 0/) : change);
    expect(await db.select().from(before)).toEqual([{ id: 0 }]);
  });

  it("refuses a foreign key between decimals that the database would not match", async () => {
    const rates = s.table("rates", { id: s.decimal(20, 4).primaryKey() });
    const things = one(s.decimal(10, 2).references(() => rates.id));
    const made = project(open()).evolve([rates, things]);
    if (target.family !== "postgres") return expect(made).rejects.toThrow(/same precision and scale/);
    await made;
    await run(open(), "insert into rates values (1.5)", "insert into things (value) values (1.5)");
    expect(await open().select().from(things)).toEqual([{ id: 1, value: "1.50" }]);
  });

  it("never makes up values for a new required column", async () => {
    const db = open();
    const { evolve } = project(db);
    const before = s.table("things", { id });
    await evolve([before]);
    await db.insert(before).values({});
    await expect(evolve([s.table("things", { id, n: s.integer().notNull() })])).rejects.toMatchObject({
      code: "MIGRATION_FAILED",
    });
    expect(await drift(db, [before])).toEqual([]);
  });

  it("says which column holds the NULL that stops a plan", async () => {
    const db = open();
    const before = one(s.integer());
    await autoMigrate(db, [before]);
    await db.insert(before).values({});
    const plan = await planMigration(db, [one(s.integer().notNull())]);
    await expect(applyPlan(db, plan)).rejects.toThrow(/things.*value/);
  });

  it.each(["a\r\nb\n", "a\n-- down\nb", "\n -- 1 up\n", "é😀"])(
    "keeps the default %j through a file",
    async (value) => {
      const db = open();
      const things = one(s.varchar(20).default(value) as never);
      await project(db).evolve([things]);
      await run(db, "insert into things (id) values (1)");
      expect(await db.select().from(things)).toEqual([{ id: 1, value }]);
      expect(await drift(db, [things])).toEqual([]);
    },
  );

  it("refuses a name that a file would alter", () => {
    expect(() => project(open()).generate([one(s.text().named("a\r\nb"))])).toThrow(/Windows line ending/);
  });

  it("sees no drift in a check that divides", async () => {
    const things = s.table("things", { n: s.integer() }, (t) => [s.check("big", s.divide(t.n, 2).gt(0))]);
    await autoMigrate(open(), [things]);
    expect(await drift(open(), [things])).toEqual([]);
  });

  it("never takes a column for one whose name the database tells apart", async () => {
    const db = open();
    const { evolve } = project(db);
    const [before, after] = [one(s.text().named("É")), one(s.text().named("é"))];
    await evolve([before]);
    await evolve([after], { allowDestructive });
    await db.insert(after).values({ value: "a" });
    expect(await db.select().from(after)).toEqual([{ id: 1, value: "a" }]);
  });

  it.each([
    [
      "microseconds",
      s.timestamp(),
      { mysql: "datetime(6)", postgres: "timestamp", sqlite: "text" },
      "2026-01-02 03:04:05.678901",
    ],
    [
      "a collation",
      s.varchar(5),
      { mysql: "varchar(5) collate utf8mb4_general_ci", postgres: "varchar(5)", sqlite: "text" },
      "a",
    ],
  ])("does not lose %s to a rename in another tool's table", async (what, column, types, value) => {
    const db = open();
    const { evolve } = project(db);
    await evolve([s.table("things", { a: column })], {}, () => `create table things (a ${types[target.family]})`);
    await run(db, `insert into things values ('${value}')`);
    const rename = (edit?: () => string) =>
      evolve([s.table("things", { b: column })], { renames: [{ table: "things", from: "a", to: "b" }] }, edit);
    if (target.family === "mysql") {
      await expect(rename()).rejects.toThrow(`${what} that this migration would lose`);
      await rename(() => `alter table things change column a b ${types.mysql}`);
    } else await rename();
    expect((await db.execute(s.sql`select b from things`)).rows).toEqual([{ b: value }]);
  });

  // Only SQLite rebuilds tables.
  if (target.family !== "sqlite") return;

  describe("a rebuild", () => {
    const [narrow, wide] = [one(s.varchar(5)), one(s.varchar(9))];
    const trigger =
      "create trigger noted after delete on things begin insert into log values (case when 1 then 'x;' end); end";
    const outsider = "create table outsider (ref integer references things on delete cascade)";
    const count = async (table: string) => (await open().execute(s.sql.raw(`select * from ${table}`))).rows.length;

    async function start(...extras: string[]) {
      const folder = project(open());
      await folder.evolve([narrow]);
      await open().insert(narrow).values({ value: "a" });
      await run(open(), "create table log (entry text)", ...extras);
      return folder;
    }

    it("planned from the database keeps triggers, views and children outside the schema, and fires nothing", async () => {
      await start(
        trigger,
        outsider,
        "insert into outsider values (1)",
        "create trigger joined after insert on outsider begin insert into log values ('y'); end",
        "create view shown as select value from things",
      );
      await applyPlan(open(), await planMigration(open(), [wide]));
      expect([await count("outsider"), await count("shown"), await count("log")]).toEqual([1, 1, 0]);
      await run(open(), "insert into outsider values (1)", "delete from things");
      expect([await count("outsider"), await count("log")]).toEqual([0, 2]);
    });

    it.each([
      ["trigger", [trigger], /has a trigger that this migration would lose/],
      ["index", ["create index by_hand on things (value)"], /has an index that this migration would lose/],
      ["column", ["alter table things add column extra text"], /has a column that this migration would lose/],
      ["generated column", ["alter table things add column twice as (id * 2)"], /has a column that this migration/],
      ...["unique", "references log"].map((clause) => [
        `key (${clause})`,
        [
          "drop table log",
          "create table log (entry text primary key)",
          "insert into log values ('a')",
          "drop table things",
          `create table things (id integer primary key, value text ${clause})`,
          "insert into things values (1, 'a')",
        ],
        /has a unique or foreign key/,
      ]),
      ["child", [outsider, "insert into outsider values (1)"], /outside the schema would lose rows/],
      [
        "collation",
        [
          "drop table things",
          "create table things (id integer primary key, value text collate nocase)",
          "insert into things values (1, 'a')",
        ],
        /has a collation/,
      ],
    ])("generated from snapshots refuses to lose an unknown %s", async (_, extras, message) => {
      const { evolve } = await start(...extras);
      await expect(evolve([wide])).rejects.toThrow(message);
      expect(await open().select().from(narrow)).toEqual([{ id: 1, value: "a" }]);
    });

    it("keeps the row numbers by which a full-text index finds its rows", async () => {
      const { evolve } = project(open());
      const [before, after] = [s.varchar(5), s.text()].map((body) =>
        s.table("docs", { key: s.text().primaryKey(), body }),
      );
      await evolve([before]);
      await run(
        open(),
        "insert into docs (rowid, key, body) values (2, 'a', 'apple'), (7, 'b', 'pear')",
        "create virtual table search using fts5(body, content = docs)",
        "insert into search (search) values ('rebuild')",
      );
      await evolve([after]);
      const { rows } = await open().execute(
        s.sql`select key from docs where rowid in (select rowid from search('apple'))`,
      );
      await run(open(), "drop table search");
      expect(rows).toEqual([{ key: "a" }]);
    });

    it("runs once the migration itself drops the trigger and makes it again", async () => {
      const { evolve } = await start(trigger);
      await evolve([wide], {}, (up) => `drop trigger noted;\n${up}\n${trigger};`);
      await run(open(), "delete from things");
      expect(await count("log")).toBe(1);
    });

    it("brings a plain numeric column to a decimal, unless it holds a word", async () => {
      const after = one(s.decimal(20, 2));
      await run(
        open(),
        "create table things (id integer primary key, value numeric)",
        "insert into things values (1, 1.5), (2, 'x')",
      );
      const plan = await planMigration(open(), [after]);
      await expect(applyPlan(open(), plan, { allowDestructive })).rejects.toThrow(/holds a value that/);
      await run(open(), "delete from things where id = 2");
      await applyPlan(open(), plan, { allowDestructive });
      expect(await open().select().from(after).where(after.value.eq("1.50"))).toEqual([{ id: 1, value: "1.50" }]);
    });

    it("planned from the database keeps a table's options, and refuses to lose a conflict clause", async () => {
      const keyed = (name: string) => {
        const made = s.table(name, {
          id: s.integer().primaryKey(),
          up: s
            .integer()
            .notNull()
            .references(() => made.id),
        });
        return made;
      };
      await run(
        open(),
        "create table a (id integer primary key, up integer references a deferrable initially deferred) strict, without rowid",
        "create table b (id integer primary key on conflict replace, up integer references b)",
        "insert into a values (1, 2), (2, 1)",
      );
      await applyPlan(open(), await planMigration(open(), [keyed("a")]));
      const { rows } = await open().execute(s.sql`select sql from sqlite_master where name = 'a'`);
      expect(rows[0]?.sql).toMatch(/"up" integer not null.*deferrable initially deferred\n\) strict, without rowid$/s);
      expect(await count("a")).toBe(2);
      await expect(applyPlan(open(), await planMigration(open(), [keyed("b")]))).rejects.toThrow(/conflict clause/);
    });

    it("refuses to break a view", async () => {
      const { evolve } = await start("create view shown as select value from things");
      const without = s.table("things", { id, at: s.timestamp().defaultNow() });
      await expect(evolve([without], { allowDestructive })).rejects.toMatchObject({ code: "MIGRATION_FAILED" });
      expect(await count("shown")).toBe(1);
    });

    it("refuses a new foreign key that a row breaks", async () => {
      const { evolve } = await start();
      const tags = s.table("tags", { label: s.varchar(5).primaryKey() });
      await expect(evolve([tags, one(s.varchar(5).references(() => tags.label))])).rejects.toThrow(/foreign key/i);
      expect(await drift(open(), [narrow])).toEqual([]);
    });
  });
}, allowingCycles);
