import { boolean, doublePrecision, integer, numeric, pgTable, text, timestamp, varchar } from "drizzle-orm/pg-core";

export * from "./schema.ts";

export const events = pgTable("events", {
  id: integer().primaryKey(),
  userId: integer("user_id").notNull(),
  kind: varchar({ length: 20 }).notNull(),
  label: text().notNull(),
  note: text(),
  amount: numeric({ precision: 12, scale: 2 }).notNull(),
  score: doublePrecision().notNull(),
  done: boolean().notNull(),
  attempts: integer().notNull(),
  createdAt: timestamp("created_at", { withTimezone: true }).notNull(),
});

export const accounts = pgTable("accounts", { id: integer().primaryKey(), balance: integer().notNull() });
export const settings = pgTable("settings", { name: varchar({ length: 40 }).primaryKey(), content: text().notNull() });
