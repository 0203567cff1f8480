import { eq } from "drizzle-orm";
import { byId, connect } from "#connect";
import { users } from "./schema.ts";

export default async function app(url: string, newUser: any) {
  const db = connect({ connection: url });
  const found = await db.select().from(users).where(eq(users.id, 1));
  await db.insert(users).values(newUser);
  const nested = await db.query.users.findMany({
    orderBy: byId,
    limit: 3,
    with: { posts: { orderBy: byId, with: { comments: { orderBy: byId } } } },
  });
  return { found, nested };
}
