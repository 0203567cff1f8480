import { client } from "./client.ts";
import { toPost, toUser } from "./rows.ts";

export default async function app(url: string, newUser: object) {
  const query = client(url);
  const found = (await query("select * from users where id = $1", [1])).map(toUser);
  await query("insert into users (email, name, active, created_at) values ($1, $2, $3, $4)", Object.values(newUser));
  const rows = await query(
    "select *, (select json_agg(json_build_array(id, author_id, title, views, created_at, (select json_agg(json_build_object('id', id, 'postId', post_id, 'body', body) order by id) from comments where post_id = posts.id)) order by id) from posts where author_id = users.id) from users order by id limit 3",
    [],
  );
  const nested = rows.map((row) => ({
    ...toUser(row),
    posts: JSON.parse(row[5] ?? "[]").map((post: any[]) => ({ ...toPost(post), comments: post[5] ?? [] })),
  }));
  return { found, nested };
}
