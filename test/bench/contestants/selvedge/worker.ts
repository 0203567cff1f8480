import { Hono } from "hono";
import { add, count, database, subtract, sum } from "selvedge";
import { container, scoped, signal, singleton } from "selvedge/container";
import { inject, scopes } from "selvedge/hono";
import { neon } from "selvedge/neon";
import { routes } from "../scenarios.ts";
import { accounts, comments, postComments, posts, settings, userPosts, users } from "./tables.ts";

declare const DATABASE_URL: string;

const primary = singleton("primary", {}, () => database(neon(DATABASE_URL)));
const db = scoped("db", { primary, signal }, ({ primary, signal }) => primary.forRequest({ signal }));
const api = new Hono().use(scopes(container({ services: [db] }))).use(inject({ db }));

export default routes(api, (c) => c.var.db, {
  user: (db, id) => db.select().from(users).where(users.id.eq(id)),
  nested: (db, id) =>
    db
      .select()
      .from(users)
      .where(users.id.eq(id))
      .include({ posts: userPosts.orderBy(posts.id).include({ comments: postComments.orderBy(comments.id) }) }),
  transfer: (db, from, to) =>
    db.batch([
      db
        .update(accounts)
        .set({ balance: subtract(accounts.balance, 1) })
        .where(accounts.id.eq(from))
        .returning(),
      db
        .update(accounts)
        .set({ balance: add(accounts.balance, 1) })
        .where(accounts.id.eq(to))
        .returning(),
    ]),
  upsert: (db, row) => db.insert(settings).values(row).onConflict(settings.name).doUpdate().returning(),
  report: (db) =>
    db
      .select({ author: users.name, posts: count(), views: sum(posts.views) })
      .from(users)
      .innerJoin(posts, posts.authorId.eq(users.id))
      .groupBy(users.id)
      .orderBy(users.id)
      .limit(20),
});
