import { boolean, check, integer, primaryKey, table, text, unique, varchar } from "selvedge";

export const users = table(
  "users",
  {
    id: integer().primaryKey().autoIncrement(),
    email: varchar(100).notNull().unique(),
    handle: varchar(20).unique(),
    active: boolean().notNull().default(true),
    visits: integer().notNull().default(0),
  },
  (t) => [check("visits_not_negative", t.visits.gte(0))],
);

export const posts = table("posts", {
  id: integer().primaryKey().autoIncrement(),
  authorId: integer()
    .notNull()
    .references(() => users.id, { onDelete: "cascade", name: "posts_author" }),
  title: text().named("Headline").notNull(),
});

export const seats = table(
  "seats",
  {
    row: integer().notNull(),
    seat: varchar(5).notNull(),
    holderId: integer().references(() => users.id, { name: "seats_holder" }),
    night: integer(),
  },
  (t) => [primaryKey(t.row, t.seat), unique("one_seat_a_night").on(t.holderId, t.night)],
);

/** It has no key. */
export const lines = table("lines", { a: integer(), b: integer() });

export const tables = [users, posts, seats, lines];

/** A whole row of `users`. */
export const user = (id: number, cells: object = {}) => ({
  id,
  email: `u${id}`,
  handle: null,
  active: true,
  visits: 0,
  ...cells,
});
