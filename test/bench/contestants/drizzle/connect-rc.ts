import { defineRelations } from "drizzle-orm";
import { drizzle } from "drizzle-orm/neon-http";
import { comments, posts, users } from "./schema.ts";

declare const JIT: boolean;

const relations = defineRelations({ users, posts, comments }, (r) => ({
  users: { posts: r.many.posts({ from: r.users.id, to: r.posts.authorId }) },
  posts: { comments: r.many.comments({ from: r.posts.id, to: r.comments.postId }) },
}));

export const connect = (source: any) => drizzle({ ...source, relations, jit: JIT });
export const byId = { id: "asc" };
export const userIs = (id: number) => ({ id });
