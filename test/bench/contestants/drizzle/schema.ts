import { boolean, integer, pgTable, text, timestamp, varchar } from "drizzle-orm/pg-core";

export const users = pgTable("users", {
  id: integer().primaryKey().generatedByDefaultAsIdentity(),
  email: varchar({ length: 255 }).notNull(),
  name: text().notNull(),
  active: boolean().notNull(),
  createdAt: timestamp("created_at", { withTimezone: true }).notNull(),
});

export const posts = pgTable("posts", {
  id: integer().primaryKey().generatedByDefaultAsIdentity(),
  authorId: integer("author_id")
    .notNull()
    .references(() => users.id),
  title: text().notNull(),
  views: integer().notNull(),
  createdAt: timestamp("created_at", { withTimezone: true }).notNull(),
});

export const comments = pgTable("comments", {
  id: integer().primaryKey().generatedByDefaultAsIdentity(),
  postId: integer("post_id")
    .notNull()
    .references(() => posts.id),
  body: text().notNull(),
});
