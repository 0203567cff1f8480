import * as s from "selvedge";
import {
  findDrift,
  type GenerateOptions,
  generateMigration,
  introspect,
  latestSnapshot,
  migrate,
  rollback,
} from "selvedge/migrate";
import { beforeEach } from "vitest";
import type { Target } from "../support/databases.ts";

export const awkward = `it's "a" \\ ; -- ? $1 é`;

/** Every column type with a default, and every kind of constraint, with foreign keys in a cycle. */
export const teams = s.table("teams", {
  id: s.integer().primaryKey().autoIncrement(),
  name: s.varchar(40).notNull().unique(),
  captainId: s.integer().references(() => players.id, { onDelete: "set null" }),
});

export const players = s.table(
  "players",
  {
    id: s.integer().primaryKey().autoIncrement(),
    teamId: s.integer().references(() => teams.id, { onDelete: "cascade", onUpdate: "restrict" }),
    score: s.integer().notNull().default(-5),
    views: s.bigint().default(1000000000000000003n),
    ratio: s.real().default(0.25),
    price: s.decimal(10, 2).default("19.90"),
    wealth: s.decimal(30, 10).default("1234567890.1234567891"),
    bio: s.text().default(awkward),
    nick: s.varchar(30).default(awkward),
    token: s.uuid().default("123e4567-e89b-12d3-a456-426614174000"),
    active: s.boolean().notNull().default(true),
    joinedAt: s.timestamp().notNull().defaultNow(),
    seenAt: s.timestamp().default(new Date("2026-01-02T03:04:05.678Z")),
    born: s.date().default("2000-02-29"),
    today: s.date().defaultNow(),
    wakes: s.time().default("07:30:00.25"),
    settings: s.json().default({ theme: "dark", a: [1, "x"] }),
    avatar: s.bytes().default(new Uint8Array([0, 255, 128])),
    role: s.enumeration(["keeper", "it's"]).notNull().default("keeper"),
    doubled: s.integer().generatedAs(() => s.sql`${players.score} * 2`),
  },
  (t) => [
    s.index().on(t.teamId, t.score.desc()),
    s.index("players_by_bio").on(t.bio),
    s.unique().on(t.nick, t.score),
    s.check("players_sane", s.and(t.score.between(-10, 1000), s.or(t.price.gt("0.50"), s.not(t.active.eq(true))))),
    s.check("players_nick", s.and(t.nick.notIn(["root", "admin"]), s.not(t.nick.startsWith("_")), t.role.ne("it's"))),
  ],
);

export async function run(db: s.Handle, ...statements: string[]) {
  for (const statement of statements) await db.execute(s.sql.raw(statement));
}

export const drift = async (db: s.Database, tables: s.AnyTable[]) =>
  (await findDrift(db, tables)).map((step) => step.description);

/** A folder of generated migrations, kept in memory, and the database that the runner applies it to. */
export function project(db: s.Database) {
  const snapshots: Record<string, string> = {};
  const migrations: { id: string; up: string; down: string | undefined }[] = [];
  const generate = (tables: s.AnyTable[], options: Partial<GenerateOptions> = {}) =>
    generateMigration(tables, { dialect: db.driver.dialect, previous: latestSnapshot(snapshots), ...options });
  return {
    generate,
    /** Generates a migration and applies it. One that fails is taken out of the folder again. */
    async evolve(tables: s.AnyTable[], options: Partial<GenerateOptions> = {}, edit = (up: string) => up) {
      const made = generate(tables, options);
      if (!made) return undefined;
      const migration = { id: `${migrations.length + 1}_step`, up: edit(made.up), down: made.down };
      await migrate(db, [...migrations, migration]);
      migrations.push(migration);
      snapshots[migration.id] = made.snapshot;
      return made;
    },
    async undo() {
      await rollback(db, migrations);
      delete snapshots[migrations.pop()?.id ?? ""];
    },
  };
}

/** Empties a database, which is cheaper than starting another. */
export async function clear(target: Target) {
  const db = s.database(target.driver);
  if (target.family === "postgres") return run(db, "drop schema public cascade", "create schema public");
  const objects = target.family === "mysql" ? "show tables" : "select name from sqlite_master where type = 'table'";
  const names = (await db.execute(s.sql.raw(objects))).rows
    .map((row) => `${Object.values(row)[0]}`)
    .filter((name) => !/^(sqlite_|_cf_)/.test(name))
    .map(target.driver.dialect.quote);
  if (target.family === "mysql") {
    for (const { name, foreignKeys } of (await introspect(db)).tables) {
      const { quote } = s.mysql;
      await run(db, ...foreignKeys.map((key) => `alter table ${quote(name)} drop foreign key ${quote(`${key.name}`)}`));
    }
    return run(db, ...names.map((name) => `drop table ${name}`));
  }
  const { rows } = await db.execute(s.sql`select type, name from sqlite_master where type in ('view', 'trigger')`);
  const statements = [
    "pragma defer_foreign_keys = on",
    ...rows.map(({ type, name }) => `drop ${type} if exists "${name}"`),
    ...names.map((name) => `delete from ${name}`),
    ...names.map((name) => `drop table ${name}`),
  ];
  await db.batch(statements.map((statement) => db.execute(s.sql.raw(statement))));
}

/** Gives each test an empty database. */
export function emptyDatabase(target: Target) {
  beforeEach(() => clear(target));
  return () => s.database(target.driver);
}
