import {
  bigint,
  boolean,
  bytes,
  database,
  integer,
  json,
  primaryKey,
  table,
  text,
  timestamp,
  unique,
  varchar,
} from "selvedge";
import { autoMigrate } from "selvedge/migrate";
import type { Target } from "../support/databases.ts";

export const members = table("members", {
  id: integer().primaryKey().autoIncrement(),
  email: varchar(100).notNull().unique(),
  name: varchar(100),
  active: boolean().notNull().default(true),
  visits: integer().notNull().default(0),
  deletedAt: timestamp(),
});

export const seats = table(
  "seats",
  { hall: varchar(10).notNull(), number: integer().notNull(), holder: varchar(20), day: integer() },
  (t) => [primaryKey(t.hall, t.number), unique().on(t.holder, t.day)],
);

export const drafts = table("drafts", {
  id: bigint().primaryKey(),
  title: text().notNull(),
  settings: json<{ tags: string[] }>(),
  due: timestamp(),
  icon: bytes(),
  version: integer().notNull().default(1),
});

export const code = (code: string) => ({ code });

/** The target's database with these tables, empty. */
export async function emptied({ driver }: Target) {
  const db = database(driver);
  await autoMigrate(db, [members, seats, drafts]);
  await db.batch([members, seats, drafts].map((one) => db.delete(one).allRows()));
  return db;
}

/** How many round trips `work` takes. */
export async function trips(target: Target, work: () => PromiseLike<unknown>): Promise<number> {
  const before = target.requests;
  await work();
  return target.requests - before;
}
