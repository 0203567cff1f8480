import { boolean, decimal, hasMany, integer, real, table, text, timestamp, varchar } from "selvedge";
import { users } from "../../../budgets/apps/schema.ts";

export * from "../../../budgets/apps/schema.ts";

export const events = table("events", {
  id: integer().primaryKey(),
  userId: integer().notNull(),
  kind: varchar(20).notNull(),
  label: text().notNull(),
  note: text(),
  amount: decimal(12, 2).notNull(),
  score: real().notNull(),
  done: boolean().notNull(),
  attempts: integer().notNull(),
  createdAt: timestamp().notNull(),
});

export const userEvents = hasMany(users.id, events.userId);

export const accounts = table("accounts", { id: integer().primaryKey(), balance: integer().notNull() });
export const settings = table("settings", { name: varchar(40).primaryKey(), content: text().notNull() });
