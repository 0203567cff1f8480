import { database, type NewRow } from "selvedge";
import { neon } from "selvedge/neon";
import { comments, postComments, posts, userPosts, users } from "./schema.ts";

/** The app whose size and start are measured: a select, an insert and a two-level include. */
export default async function app(url: string, newUser: NewRow<typeof users>) {
  const db = database(neon(url));
  const found = await db.select().from(users).where(users.id.eq(1));
  await db.insert(users).values(newUser);
  const nested = await db
    .select()
    .from(users)
    .orderBy(users.id)
    .limit(3)
    .include({ posts: userPosts.orderBy(posts.id).include({ comments: postComments.orderBy(comments.id) }) });
  return { found, nested };
}
