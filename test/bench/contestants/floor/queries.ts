import { client, post } from "./client.ts";
import { toPost, toUser } from "./rows.ts";

export function queries(url: string, canned?: any) {
  const query = canned?.query ?? client(url);
  const batch =
    canned?.batch ??
    (async (statements: string[]) =>
      (await post(url, { queries: statements.map((query) => ({ query, params: [] })) })).results.map(
        (one: any) => one.rows,
      ));

  const point = async (id: number) => (await query("select * from users where id = $1", [id])).map(toUser);
  const joins = async (views: number) =>
    (
      await query(
        "select c.id, body, title, views, name, p.created_at from comments c join posts p on p.id = post_id join users u on u.id = author_id where views > $1 order by c.id limit 20",
        [views],
      )
    ).map((row: any[]) => ({
      id: +row[0],
      body: row[1],
      title: row[2],
      views: +row[3],
      author: row[4],
      postedAt: new Date(row[5]),
    }));

  return {
    point,
    joins,
    preparedPoint: point,
    preparedJoins: joins,
    decode: async (limit: number) =>
      (await query("select * from events order by id limit $1", [limit])).map((row: any[]) => ({
        id: +row[0],
        userId: +row[1],
        kind: row[2],
        label: row[3],
        note: row[4],
        amount: row[5],
        score: +row[6],
        done: row[7] === "t",
        attempts: +row[8],
        createdAt: new Date(row[9]),
      })),
    insert(rows: any[]) {
      const params: unknown[] = [];
      let values = "";
      for (const { email, name, active, createdAt } of rows) {
        const n = params.push(email, name, active, createdAt.toISOString());
        values += `${values && ", "}($${n - 3}, $${n - 2}, $${n - 1}, $${n})`;
      }
      return query(`insert into users (email, name, active, created_at) values ${values}`, params);
    },
    async include() {
      const [parents, children] = await batch([
        "select * from users order by id limit 50",
        "select * from posts where author_id in (select id from users order by id limit 50) order by id",
      ]);
      const byId = new Map();
      for (const row of parents) {
        const user: any = toUser(row);
        user.posts = [];
        byId.set(row[0], user);
      }
      for (const row of children) byId.get(row[1]).posts.push(toPost(row));
      return [...byId.values()];
    },
    tenReads: async (ids: number[]) =>
      (await batch(ids.map((id) => `select * from users where id = ${id}`))).map((rows: any[][]) => rows.map(toUser)),
  };
}
