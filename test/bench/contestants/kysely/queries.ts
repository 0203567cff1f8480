import { jsonArrayFrom } from "kysely/helpers/postgres";
import { connect, postColumns, toStored, userColumns, withDates } from "./connect.ts";

const eventColumns = [
  "id",
  "user_id as userId",
  "kind",
  "label",
  "note",
  "amount",
  "score",
  "done",
  "attempts",
  "created_at as createdAt",
];

export function queries(url: string, client?: unknown) {
  const db = connect(url, client);

  const point = (id: number) => db.selectFrom("users").select(userColumns).where("id", "=", id);
  const joins = (views: number) =>
    db
      .selectFrom("comments")
      .innerJoin("posts", "posts.id", "comments.post_id")
      .innerJoin("users", "users.id", "posts.author_id")
      .select(["comments.id", "body", "title", "views", "name as author", "posts.created_at as postedAt"])
      .where("views", ">", views)
      .orderBy("comments.id")
      .limit(20);
  const compiledPoint = point(0).compile();
  const compiledJoins = joins(0).compile();

  return {
    point: (id: number) => point(id).execute(),
    joins: (views: number) => joins(views).execute(),
    preparedPoint: async (id: number) => (await db.executeQuery({ ...compiledPoint, parameters: [id] })).rows,
    preparedJoins: async (views: number) => (await db.executeQuery({ ...compiledJoins, parameters: [views, 20] })).rows,
    decode: (limit: number) => db.selectFrom("events").select(eventColumns).orderBy("id").limit(limit).execute(),
    insert: (rows: any[]) => db.insertInto("users").values(rows.map(toStored)).execute(),
    async include() {
      const posts = db.selectFrom("posts").select(postColumns).whereRef("author_id", "=", "users.id").orderBy("id");
      const users = db.selectFrom("users").select([...userColumns, jsonArrayFrom(posts).as("posts")]);
      return withDates(await users.orderBy("id").limit(50).execute());
    },
    tenReads: (ids: number[]) => Promise.all(ids.map((id) => point(id).execute())),
  };
}
