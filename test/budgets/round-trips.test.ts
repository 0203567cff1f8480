import { add, count, database, offsetPage, type RequestHandle } from "selvedge";
import { autoMigrate } from "selvedge/migrate";
import { beforeAll, expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { comments, postComments, posts, userPosts, users } from "./apps/schema.ts";
import { roundTrips } from "./budgets.ts";

const createdAt = new Date(0);
const upTo = (length: number) => Array.from({ length }, (_, n) => n + 1);
const user = (id: number) => ({ id, email: `${id}@example.com`, name: `User ${id}`, active: true, createdAt });
const point = (db: RequestHandle, id: number) => db.select().from(users).where(users.id.eq(id)).one();
const view = (db: RequestHandle, id: number) =>
  db
    .update(posts)
    .set({ views: add(posts.views, 1) })
    .where(posts.id.eq(id))
    .expectRows(1);

const works: Record<keyof typeof roundTrips, [run: (db: RequestHandle) => PromiseLike<unknown>, answer: object]> = {
  "a point read": [(db) => point(db, 1), user(1)],
  "ten concurrent reads": [(db) => Promise.all(upTo(10).map((id) => point(db, id))), upTo(10).map(user)],
  "a two-level include": [
    (db) =>
      db
        .select()
        .from(users)
        .orderBy(users.id)
        .limit(10)
        .include({ posts: userPosts.include({ comments: postComments }) }),
    upTo(10).map((id) => ({ id, posts: [{ id, comments: [{ id }] }] })),
  ],
  "a page with its total": [
    (db) => offsetPage(db.select().from(posts).orderBy(posts.id), { page: 2, size: 2 }),
    { rows: [{ id: 3 }, { id: 4 }], total: 10 },
  ],
  "a guarded batch of two updates": [(db) => db.batch([view(db, 1), view(db, 2)]), [{ rowCount: 1 }, { rowCount: 1 }]],
  "an insert of 100 rows": [(db) => db.insert(users).values(upTo(100).map((n) => user(100 + n))), { rowCount: 100 }],
  "an upsert": [(db) => db.insert(users).values(user(1)).onConflict(users.id).doUpdate(), { rowCount: 1 }],
  "a grouped report": [
    (db) => db.select({ id: posts.authorId, n: count() }).from(posts).groupBy(posts.authorId).orderBy(posts.authorId),
    upTo(10).map((id) => ({ id, n: 1 })),
  ],
};

eachDatabase((target) => {
  beforeAll(async () => {
    const db = database(target.driver);
    await autoMigrate(db, [users, posts, comments]);
    await db.insert(users).values(upTo(10).map(user));
    await db.insert(posts).values(upTo(10).map((id) => ({ id, authorId: id, title: "", views: 0, createdAt })));
    await db.insert(comments).values(upTo(10).map((id) => ({ id, postId: id, body: "" })));
  });

  it.each(Object.keys(works) as (keyof typeof works)[])("sends %s within its budget", async (name) => {
    const [run, answer] = works[name];
    await using db = database(target.driver).forRequest();
    const before = target.requests;
    expect(await run(db)).toMatchObject(answer);
    const sent = target.requests - before;
    expect(sent).toBeGreaterThan(0);
    // MySQL cannot check a count itself.
    const stepwise = !target.batches || (target.family === "mysql" && name.includes("guarded"));
    expect(sent).toBeLessThanOrEqual(roundTrips[name][stepwise ? "planetscale" : "withBatch"]);
  });
});
