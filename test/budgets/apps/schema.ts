import { boolean, hasMany, index, integer, table, text, timestamp, varchar } from "selvedge";

export const users = table("users", {
  id: integer().primaryKey().autoIncrement(),
  email: varchar(255).notNull(),
  name: text().notNull(),
  active: boolean().notNull(),
  createdAt: timestamp().notNull(),
});

export const posts = table(
  "posts",
  {
    id: integer().primaryKey().autoIncrement(),
    authorId: integer()
      .notNull()
      .references(() => users.id),
    title: text().notNull(),
    views: integer().notNull(),
    createdAt: timestamp().notNull(),
  },
  (t) => [index().on(t.authorId)],
);

export const comments = table(
  "comments",
  {
    id: integer().primaryKey().autoIncrement(),
    postId: integer()
      .notNull()
      .references(() => posts.id),
    body: text().notNull(),
  },
  (t) => [index().on(t.postId)],
);

export const userPosts = hasMany(users.id, posts.authorId);
export const postComments = hasMany(posts.id, comments.postId);
