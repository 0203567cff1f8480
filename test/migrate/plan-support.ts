import * as s from "selvedge";
import {
  applyPlan,
  diff,
  findDrift,
  type GenerateOptions,
  generateMigration,
  introspect,
  latestSnapshot,
  type Migration,
  migrate,
  parseMigrationFiles,
  rollback,
  snapshotOf,
  type Tables,
} from "selvedge/migrate";
import { beforeEach } from "vitest";
import type { Target } from "../support/databases.ts";

export const awkward = `it's "a" \\ ; -- ? $1 é`;

export const id = s.integer().primaryKey().autoIncrement();
/** A table with one column besides its key. */
export const one = (value: s.ColumnDefinition<any, null, never>) => s.table("things", { id, value });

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

export const drift = async (db: s.Database, tables: Tables) =>
  (await findDrift(db, tables)).map((step) => step.description);

/** A folder of generated migrations, kept in memory, and the database that the runner applies it to. */
export function project(db: s.Database) {
  const snapshots: Record<string, string> = {};
  const migrations: Migration[] = [];
  const generate = (tables: Tables, options: Partial<GenerateOptions> = {}) =>
    generateMigration(tables, { dialect: db.driver.dialect, previous: latestSnapshot(snapshots), ...options });
  return {
    generate,
    /** Generates a migration and applies it. One that fails is taken out of the folder again. */
    async evolve(tables: Tables, options: Partial<GenerateOptions> = {}, edit = (up: string) => up) {
      const made = generate(tables, options);
      if (!made) return undefined;
      const path = `${migrations.length + 1}_step.sql`;
      const down = made.down === undefined ? [] : [{ path: `down/${path}`, content: made.down }];
      const [migration] = parseMigrationFiles([{ path, content: edit(made.up) }, ...down]) as [Migration];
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
  const list = async (query: string) => (await db.execute(s.sql.raw(query))).rows.map((row) => Object.values(row)[0]);
  if (target.family === "sqlite") {
    for (const view of await list("select name from sqlite_master where type = 'view'"))
      await run(db, `drop view ${view}`);
  }
  const everything = { ...(await introspect(db)), origin: "schema" as const };
  await applyPlan(db, diff(everything, snapshotOf([], db.driver.dialect)), { allowDestructive: true });
  const rest = target.family === "mysql" ? "show tables" : "select name from sqlite_master where type = 'table'";
  for (const name of await list(rest)) if (/^selvedge_/.test(`${name}`)) await run(db, `drop table ${name}`);
}

/** Gives each test an empty database. */
export function emptyDatabase(target: Target) {
  beforeEach(() => clear(target));
  return () => s.database(target.driver);
}
