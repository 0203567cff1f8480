import { type Driver, database, param, prepare } from "selvedge";
import { neon } from "selvedge/neon";
import { comments, events, posts, userEvents, userPosts, users } from "./tables.ts";

/** `canned` replaces the two calls of the driver that would do I/O. */
export function queries(url: string, canned?: (real: Driver) => Driver) {
  const db = database(canned ? canned(neon(url)) : neon(url));

  const point = (id: any) => db.select().from(users).where(users.id.eq(id));
  const joins = (views: any) =>
    db
      .select({
        id: comments.id,
        body: comments.body,
        title: posts.title,
        views: posts.views,
        author: users.name,
        postedAt: posts.createdAt,
      })
      .from(comments)
      .innerJoin(posts, posts.id.eq(comments.postId))
      .innerJoin(users, users.id.eq(posts.authorId))
      .where(posts.views.gt(views))
      .orderBy(comments.id)
      .limit(20);
  const byId = prepare(point(param("id")));
  const byViews = prepare(joins(param("views")));

  return {
    point,
    joins,
    preparedPoint: (id: number) => db.run(byId, { id }),
    preparedJoins: (views: number) => db.run(byViews, { views }),
    decode: (limit: number) => db.select().from(events).orderBy(events.id).limit(limit),
    insert: (rows: any[]) => db.insert(users).values(rows),
    include: () =>
      db
        .select()
        .from(users)
        .orderBy(users.id)
        .limit(50)
        .include({ posts: userPosts.orderBy(posts.id) }),
    includeEvents: (size: number) =>
      db
        .select()
        .from(users)
        .include({ events: userEvents.where(events.id.lte(size)) }),
    async tenReads(ids: number[]) {
      await using request = db.forRequest();
      return await Promise.all(ids.map((id) => request.select().from(users).where(users.id.eq(id))));
    },
  };
}
