// Queries that Vitess or MySQL 8 would get wrong or refuse if they were written in the obvious way.

import {
  alias,
  count,
  type Database,
  database,
  except,
  exists,
  hasMany,
  integer,
  intersect,
  length,
  lower,
  select,
  some,
  table,
  updateMany,
  varchar,
} from "selvedge";
import { autoMigrate } from "selvedge/migrate";
import { beforeAll, beforeEach, expect, it } from "vitest";
import { failure } from "../drivers/statements.ts";
import { eachDatabase } from "../support/databases.ts";

const users = table("users", {
  id: integer().primaryKey(),
  email: varchar(20).notNull().unique(),
  team: varchar(20),
});
const follows = { onDelete: "cascade", onUpdate: "cascade" } as const;
const posts = table("posts", { id: integer().primaryKey(), userId: integer().references(() => users.id, follows) });
const drafts = table("drafts", {
  id: integer().primaryKey(),
  userId: integer().references(() => users.id, { onDelete: "set null" }),
});
const bills = table("bills", { id: integer().primaryKey(), userId: integer().references(() => users.id) });
const userPosts = hasMany(users.id, posts.userId);
const userDrafts = hasMany(users.id, drafts.userId);

eachDatabase((target) => {
  let db: Database;
  const ids = async () => (await db.select({ id: users.id }).from(users).orderBy(users.id)).map(({ id }) => id);

  beforeAll(async () => {
    db = database(target.driver);
    await autoMigrate(db, [users, posts, drafts, bills]);
  });
  beforeEach(async () => {
    await db.batch([
      db.delete(bills).allRows(),
      db.delete(drafts).allRows(),
      db.delete(posts).allRows(),
      db.delete(users).allRows(),
      db.insert(users).values([
        { id: 1, email: "a", team: "Red" },
        { id: 2, email: "b", team: "red" },
        { id: 3, email: "c", team: null },
      ]),
      db.insert(posts).values({ id: 1, userId: 1 }),
      db.insert(drafts).values({ id: 1, userId: 2 }),
      db.insert(bills).values({ id: 1, userId: 3 }),
    ]);
  });

  it.each([
    ["some() of children that cascade", some(userPosts), [2, 3]],
    ["some() of children that are set to null", some(userDrafts), [1, 3]],
    ["in a select of its children", users.id.in(select({ id: posts.userId }).from(posts)), [2, 3]],
    ["exists", exists(select().from(posts).where(posts.userId.eq(users.id))), [2, 3]],
  ])("deletes a parent that is chosen by %s", async (_, condition, left) => {
    expect((await db.delete(users).where(condition)).rowCount).toBe(1);
    expect(await ids()).toEqual(left);
  });

  it("deletes such a parent in a batch, with its count checked", async () => {
    await db.batch([db.delete(users).where(some(userPosts)).expectRows(1), db.delete(users).where(some(userDrafts))]);
    expect(await ids()).toEqual([3]);
  });

  it("deletes a parent by a subquery on its own table", async () => {
    const other = alias(users, "other");
    await db.delete(users).where(users.id.in(select({ id: other.id }).from(other).where(other.email.eq("a"))));
    expect([await ids(), await db.select().from(posts)]).toEqual([[2, 3], []]);
  });

  it("changes the key of a parent that is chosen by its children", async () => {
    expect((await db.update(users).set({ id: 11 }).where(some(userPosts))).rowCount).toBe(1);
    expect([await ids(), await db.select().from(posts)]).toEqual([[2, 3, 11], [{ id: 1, userId: 11 }]]);
  });

  it("upserts by a key that a child follows", async () => {
    await db.insert(users).values({ id: 1, email: "a", team: "Blue" }).onConflict(users.id).doUpdate({ team: "Blue" });
    await db.insert(users).values({ id: 2, email: "b" }).onConflict(users.id).doNothing();
    const clash = db.insert(users).values({ id: 9, email: "a" }).onConflict(users.id).doNothing();
    expect((await failure(db.run(clash))).code).toBe("UNIQUE_VIOLATION");
    expect(await db.select({ team: users.team }).from(users).orderBy(users.id)).toEqual([
      { team: "Blue" },
      { team: "red" },
      { team: null },
    ]);
  });

  it("reports every violation of a key alike, and changes nothing", async () => {
    for (const write of [
      db.delete(users).allRows(),
      db.update(posts).set({ userId: 9 }).allRows(),
      updateMany(db, posts, [{ id: 1, userId: 9 }]),
    ]) {
      expect((await failure(db.run(write))).code).toBe("FOREIGN_KEY_VIOLATION");
    }
    expect(await db.select().from(posts)).toEqual([{ id: 1, userId: 1 }]);
  });

  it("leaves a window out of exists, where it would change nothing", async () => {
    const counted = select({ n: count().over() }).from(posts).where(posts.userId.eq(users.id));
    const query = db.select({ id: users.id }).from(users).where(exists(counted));
    expect(query.toSQL(target.driver.dialect).sql).not.toMatch(/\bover\b/);
    expect(await query).toEqual([{ id: 1 }]);
  });

  it("selects a function of a grouped expression", async () => {
    const team = lower(users.team);
    const query = db
      .select({ n: length(team) })
      .from(users)
      .where(users.id.lt(3))
      .groupBy(team);
    if (target.family === "mysql") expect(query.toSQL(target.driver.dialect).sql).toMatch(/^select min\(char_length\(/);
    expect(await query).toEqual([{ n: 3 }]);
  });

  it("intersects and subtracts", async () => {
    const sides = [select({ id: users.id }).from(users), select({ id: posts.id }).from(posts)] as const;
    expect(await db.select().from(intersect(...sides))).toEqual([{ id: 1 }]);
    const rest = except(...sides);
    expect(await db.select().from(rest).orderBy(rest.id)).toEqual([{ id: 2 }, { id: 3 }]);
  });

  it.each(["first", "last"] as const)("orders a grouped or distinct expression with nulls %s", async (nulls) => {
    const team = lower(users.team);
    const teams = nulls === "first" ? [null, "red"] : ["red", null];
    for (const order of [team.asc({ nulls }), team.desc({ nulls })]) {
      const grouped = await db.select({ team, n: count() }).from(users).groupBy(team).orderBy(order);
      const distinct = await db.select({ team }).from(users).distinct().orderBy(order);
      expect([grouped, distinct].map((rows) => rows.map((row) => row.team))).toEqual([teams, teams]);
    }
  });
});
