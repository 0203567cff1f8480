import { eq, gt, sql } from "drizzle-orm";
import { byId, connect } from "#connect";
import { comments, events, posts, users } from "./tables.ts";

export function queries(url: string, client?: unknown) {
  const db = connect(client ? { client } : { connection: url });

  const point = (id: any) => db.select().from(users).where(eq(users.id, id));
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
      .innerJoin(posts, eq(posts.id, comments.postId))
      .innerJoin(users, eq(users.id, posts.authorId))
      .where(gt(posts.views, views))
      .orderBy(comments.id)
      .limit(20);
  const preparedPoint = point(sql.placeholder("id")).prepare("point");
  const preparedJoins = joins(sql.placeholder("views")).prepare("joins");

  return {
    point,
    joins,
    preparedPoint: (id: number) => preparedPoint.execute({ id }),
    preparedJoins: (views: number) => preparedJoins.execute({ views }),
    decode: (limit: number) => db.select().from(events).orderBy(events.id).limit(limit),
    insert: (rows: any[]) => db.insert(users).values(rows),
    include: () => db.query.users.findMany({ orderBy: byId, limit: 50, with: { posts: { orderBy: byId } } }),
    tenReads: (ids: number[]) => Promise.all(ids.map(point)),
  };
}
