import { count, eq, sql, sum } from "drizzle-orm";
import { Hono } from "hono";
import { byId, connect, userIs } from "#connect";
import { routes } from "../scenarios.ts";
import { accounts, posts, settings, users } from "./tables.ts";

declare const DATABASE_URL: string;

// The light path reads `url` and `decode`. By default it generates code during a request, which workerd refuses.
const db = connect({ connection: { connectionString: DATABASE_URL, url: DATABASE_URL, decode: "interpreted" } });

export default routes(new Hono(), () => db, {
  user: (db, id) => db.select().from(users).where(eq(users.id, id)),
  nested: (db, id) =>
    db.query.users.findMany({
      where: userIs(id),
      with: { posts: { orderBy: byId, with: { comments: { orderBy: byId } } } },
    }),
  transfer: (db, from, to) =>
    db.batch([
      db
        .update(accounts)
        .set({ balance: sql`${accounts.balance} - ${1}` })
        .where(eq(accounts.id, from))
        .returning(),
      db
        .update(accounts)
        .set({ balance: sql`${accounts.balance} + ${1}` })
        .where(eq(accounts.id, to))
        .returning(),
    ]),
  upsert: (db, row) =>
    db
      .insert(settings)
      .values(row)
      .onConflictDoUpdate({ target: settings.name, set: { content: row.content } })
      .returning(),
  report: (db) =>
    db
      .select({ author: users.name, posts: count(), views: sum(posts.views).mapWith(Number) })
      .from(users)
      .innerJoin(posts, eq(posts.authorId, users.id))
      .groupBy(users.id)
      .orderBy(users.id)
      .limit(20),
});
