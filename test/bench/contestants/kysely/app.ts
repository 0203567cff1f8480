import { jsonArrayFrom } from "kysely/helpers/postgres";
import { connect, postColumns, toStored, userColumns, withDates } from "./connect.ts";

export default async function app(url: string, newUser: object) {
  const db = connect(url);
  const found = await db.selectFrom("users").select(userColumns).where("id", "=", 1).execute();
  await db.insertInto("users").values(toStored(newUser)).execute();
  const comments = db
    .selectFrom("comments")
    .select(["id", "post_id as postId", "body"])
    .whereRef("post_id", "=", "posts.id")
    .orderBy("id");
  const posts = db
    .selectFrom("posts")
    .select([...postColumns, jsonArrayFrom(comments).as("comments")])
    .whereRef("author_id", "=", "users.id")
    .orderBy("id");
  const nested = await db
    .selectFrom("users")
    .select([...userColumns, jsonArrayFrom(posts).as("posts")])
    .orderBy("id")
    .limit(3)
    .execute();
  return { found, nested: withDates(nested) };
}
