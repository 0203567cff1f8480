import { eq, relations } from "drizzle-orm";
import { drizzle } from "drizzle-orm/neon-http";
import { comments, posts, users } from "./schema.ts";

const schema = {
  users,
  posts,
  comments,
  ofUsers: relations(users, ({ many }) => ({ posts: many(posts) })),
  ofPosts: relations(posts, ({ one, many }) => ({
    author: one(users, { fields: [posts.authorId], references: [users.id] }),
    comments: many(comments),
  })),
  ofComments: relations(comments, ({ one }) => ({
    post: one(posts, { fields: [comments.postId], references: [posts.id] }),
  })),
};

export const connect = (source: any) => drizzle({ ...source, schema });
export const byId = (table: any) => table.id;
export const userIs = (id: number) => eq(users.id, id);
