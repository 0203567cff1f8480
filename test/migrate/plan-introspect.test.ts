import { readFileSync } from "node:fs";
import * as s from "selvedge";
import { applyPlan, autoMigrate, introspect, planMigration, snapshotOf } from "selvedge/migrate";
import { expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { awkward, drift, emptyDatabase, players, run, teams } from "./plan-support.ts";

const columns = {
  id: s.integer().primaryKey(),
  n: s.integer(),
  r: s.real(),
  price: s.decimal(10, 2),
  name: s.varchar(50),
  on: s.boolean(),
  at: s.timestamp(),
  day: s.date(),
  clock: s.time(),
  data: s.json<{ tag: string; size: number }>(),
};
const bare = s.table("t", columns);
const conditions: ((t: typeof bare) => s.Predicate)[] = [
  (t) => t.n.gt(0),
  (t) => t.n.gte(0),
  (t) => t.n.gt(-1),
  (t) => t.id.gt(t.n),
  (t) => t.n.in([1]),
  (t) => t.n.in([1, 2, 3]),
  (t) => t.n.notIn([1, 2, 3]),
  (t) => s.not(t.n.between(1, 5)),
  (t) => s.or(t.n.isNull(), s.and(t.r.lt(1e21), t.r.gt(0.001), t.name.isNotNull())),
  (t) => s.not(s.or(t.on, t.price.lte("9.90"))),
  (t) => t.on.eq(false),
  (t) => t.name.ne(awkward),
  (t) => t.name.like("a%b_"),
  (t) => t.name.ilike("a%"),
  (t) => s.not(t.name.endsWith("%")),
  (t) => t.at.gte(new Date("2020-01-01T00:00:00.500Z")),
  (t) => s.and(t.day.lt("2100-01-01"), t.clock.gt("08:00")),
  (t) => s.length(s.trim(t.name)).gt(0),
  (t) => s.lower(t.name).eq(t.name),
  (t) => s.substring(s.upper(t.name), 1, 2).ne("XX"),
  (t) => s.concat(t.name, "x").ne("x"),
  (t) => s.coalesce(t.n, 0).lt(s.multiply(s.add(t.id, 1), 2)),
  (t) => s.remainder(s.abs(t.n), 2).eq(0),
  (t) => s.add(t.price, "1.50").gt("0.00"),
  (t) => s.when(t.n.gt(1), t.id).otherwise(0).lt(9),
  (t) => s.nullIf(s.replace(t.name, "a", "b"), "").isNotNull(),
  (t) => s.divide(t.r, 2).lt(7),
  (t) => s.cast(t.n, s.text()).ne("13"),
  (t) => s.jsonPath(t.data, ["tag"], s.text()).ne("x"),
  (t) => s.jsonPath(t.data, ["size"], s.integer()).gt(3),
  () => s.sql`n between 1 and 9 and not n = 5 or n != -3`,
  () => s.sql`case when n > 0 then r else -r end > 1`,
  () => s.sql`(n is null) = (r is null)`,
];
const checked = (shift: number) =>
  s.table("t", columns, (t) =>
    conditions.map((make, i) => s.check(`c${(i + shift) % conditions.length}`, make(t as typeof bare))),
  );

// Another spelling would be a change in every schema that has the check. Never regenerate the fixture.
it.each([s.sqlite, s.postgres, s.mysql])(
  "writes each check for $family as snapshots of format 1 have it",
  (dialect) => {
    const stored = JSON.parse(readFileSync(new URL("plan-fixtures/v1-checks.json", import.meta.url), "utf8"));
    const written = snapshotOf([checked(0)], dialect).tables[0]?.checks.map(({ expression }) => expression);
    expect(written).toEqual(stored[dialect.family]);
  },
);

/** Tables as people and other tools write them. */
const legacy = {
  sqlite: [
    "CREATE TABLE [Artist] ([ArtistId] INTEGER NOT NULL, [Name] NVARCHAR(120) COLLATE NOCASE UNIQUE, CONSTRAINT [PK_Artist] PRIMARY KEY ([ArtistId]))",
    `create table Album (
      Id integer primary key, -- a comment, with a comma
      ArtistId int not null references artist on delete no action,
      Price NUMERIC(10,2) default 0.99 check (Price >= 0), Live integer default 0,
      Made DATETIME default current_timestamp, Place point)`,
    "CREATE INDEX [IFK_Album] ON [Album] ([artistid] DESC)",
  ],
  postgres: [
    `create table "Artist" ("ArtistId" serial primary key, "Name" varchar(120) unique)`,
    `create table "Album" ("Id" int4 generated always as identity primary key, "ArtistId" int4 not null references "Artist",
      "Price" numeric(10,2) default 0.99 check ("Price" >= 0), "Live" bool default false,
      "Made" timestamp default now(), "Place" point)`,
    `create index "IFK_Album" on "Album" ("ArtistId" desc)`,
    `create index spatial on "Album" using gist ("Place")`,
  ],
  mysql: [
    "create table Artist (ArtistId int auto_increment primary key, Name nvarchar(120) unique comment 'a, b')",
    `create table Album (Id int unsigned auto_increment primary key, ArtistId int not null,
      Price numeric(10,2) default 0.99, Live bool default false, Made datetime default current_timestamp, Place point,
      key IFK_Album (ArtistId desc), check (Price >= 0), foreign key (ArtistId) references Artist (ArtistId))`,
  ],
};

function pulled(nameLength: number) {
  const key = s.integer().primaryKey().autoIncrement();
  const artist = s.table("Artist", { id: key.named("ArtistId"), name: s.varchar(nameLength).named("Name").unique() });
  const type = { sqlite: "point", postgres: "point", mysql: "point" };
  const album = s.table(
    "Album",
    {
      id: key.named("Id"),
      artistId: s
        .integer()
        .named("ArtistId")
        .notNull()
        .references(() => artist.id),
      price: s
        .decimal(nameLength > 120 ? 12 : 10, 2)
        .named("Price")
        .default("0.99"),
      live: s.boolean().named("Live").default(false),
      made: s.timestamp().named("Made").defaultNow(),
      place: s.custom<string>({ type, encode: String, decode: String }).named("Place"),
    },
    (t) => [s.index("IFK_Album").on(t.artistId.desc()), s.check("price", t.price.gte("0"))],
  );
  return { artist, album };
}

eachDatabase((target) => {
  const open = emptyDatabase(target);

  it("reads back what the schema declared", async () => {
    const db = open();
    await autoMigrate(db, [players, teams]);
    await run(db, "create table selvedge_notes (id integer)");
    const { tables } = await introspect(db);
    expect(tables.map(({ name }) => name)).toEqual(["players", "teams"]);
    const column = Object.fromEntries(tables[0]?.columns.map((one) => [one.name, one]) ?? []);
    expect(column).toMatchObject({
      id: { autoIncrement: true, notNull: true },
      views: { kind: "bigint" },
      ratio: { kind: "real" },
      price: { kind: "decimal", precision: 10, scale: 2 },
      wealth: { kind: "decimal", precision: 30, scale: 10 },
      nick: { kind: "text", length: 30 },
      token: { kind: "uuid" },
      active: { kind: "boolean" },
      joined_at: { kind: "timestamp", defaultNow: true },
      today: { kind: "date", defaultNow: true },
      wakes: { kind: "time" },
      settings: { kind: "json" },
      avatar: { kind: "bytes" },
      role: { values: ["keeper", "it's"] },
      doubled: { generated: expect.stringContaining("score") },
    });
    expect(tables[0]?.checks.map(({ name }) => name).sort()).toEqual([
      "players_nick",
      "players_role_check",
      "players_sane",
    ]);
    expect(tables[0]?.foreignKeys).toMatchObject([
      { columns: ["team_id"], table: "teams", references: ["id"], onDelete: "cascade" },
    ]);
    expect((await introspect(db, { tables: ["teams"] })).tables).toEqual([tables[1]]);
  });

  it("recognises each check in the database's own words, and tells every one from the others", async () => {
    const db = open();
    await autoMigrate(db, [checked(0)]);
    expect(await drift(db, [checked(0)])).toEqual([]);
    const renamed = (await drift(db, [checked(1)])).sort();
    expect(renamed).toEqual(
      conditions.map((_, i) => `rename check "c${(i + 1) % conditions.length}" on "t": was "c${i}"`).sort(),
    );
  });

  it("sees a changed default, nullability, action and index", async () => {
    const db = open();
    const make = (b: boolean) =>
      s.table(
        "t",
        {
          id: s.integer().primaryKey(),
          version: s.varchar(9).default(b ? "1.0" : "1.00"),
          at: s.timestamp().default(new Date(b ? 0 : 1)),
          n: b ? s.integer() : s.integer().notNull(),
          up: s.integer().references(() => bare.id, { onDelete: b ? "no action" : "set null" }),
        },
        (t) => [s.index().on(b ? t.at : t.at.desc())],
      );
    await autoMigrate(db, [make(true)]);
    expect(await drift(db, [make(false)])).toEqual([
      'change column "t"."version": set its default',
      'change column "t"."at": set its default',
      'change column "t"."n": refuse NULL',
      'change index "t_at_idx" on "t": "at"',
      'change foreign key "t_up_fkey" on "t": "up" to "t"',
    ]);
  });

  it("keeps partial and expression indexes, or says that MySQL has no partial ones", async () => {
    const db = open();
    const indexed = s.table("t", columns, (t) => [
      s.uniqueIndex().on(s.lower(t.name), t.n.desc()).where(t.on.eq(true)),
    ]);
    if (target.family === "mysql")
      return expect(autoMigrate(db, [indexed])).rejects.toMatchObject({ code: "UNSUPPORTED" });
    await autoMigrate(db, [indexed]);
    expect(await drift(db, [indexed])).toEqual([]);
    await db.insert(indexed).values([
      { id: 1, name: "A", n: 1, on: true },
      { id: 2, name: "a", n: 1, on: false },
    ]);
    await expect(db.insert(indexed).values({ id: 3, name: "a", n: 1, on: true })).rejects.toMatchObject({
      code: "UNIQUE_VIOLATION",
    });
  });

  it("takes compatible types and other names for no drift, and keeps them through a change", async () => {
    const db = open();
    await run(db, ...legacy[target.family]);
    const { artist, album } = pulled(120);
    // The check has a name of the database's choosing, which is not the declared one.
    expect((await drift(db, [artist, album])).filter((line) => !line.startsWith('rename check "price"'))).toEqual([]);
    await db.insert(artist).values({ name: "Queen" });
    await db.insert(album).values({ artistId: 1 });

    const spelling = async () =>
      (await introspect(db)).tables.flatMap((table) =>
        table.columns.map(({ name, type, collation, extra }) => [/Name|Price/.test(name) || type, collation, extra]),
      );
    const before = await spelling();
    const wider = pulled(200);
    await applyPlan(db, await planMigration(db, wider));
    expect(await drift(db, [wider.artist, wider.album])).toEqual([]);
    expect(await spelling()).toEqual(before);
    expect(await db.select().from(album)).toMatchObject([
      { id: 1, artistId: 1, price: "0.99", live: false, made: expect.any(Date) },
    ]);
  });
});
