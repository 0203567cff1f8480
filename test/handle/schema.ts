import { bytes, integer, json, table } from "selvedge";

export const accounts = table("accounts", {
  id: integer().primaryKey(),
  balance: integer().notNull(),
  photo: bytes(),
  profile: json<{ tags: string[] }>(),
});

export const entries = table("entries", {
  id: integer().primaryKey(),
  accountId: integer()
    .notNull()
    .references(() => accounts.id, { onDelete: "cascade" }),
});
