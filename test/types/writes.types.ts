import {
  type Database,
  deleteFrom,
  insert,
  integer,
  param,
  prepare,
  proposed,
  type Row,
  select,
  sql,
  text,
  update,
  updateMany,
  type WriteResult,
} from "selvedge";
import { expectTypeOf } from "vitest";
import { posts, seats, users } from "../writes/schema.ts";

declare const db: Database;
type User = Row<typeof users>;

const added = db.insert(users).values({ email: "a" });
expectTypeOf(await added).toEqualTypeOf<WriteResult>();
expectTypeOf(await added.returning()).toEqualTypeOf<User[]>();
expectTypeOf(await added.returning({ who: { id: users.id } })).toEqualTypeOf<{ who: { id: number } }[]>();
expectTypeOf(await added.onConflict(users.email).doNothing().returning()).toEqualTypeOf<User[]>();
db.insert(users).values([
  { email: "a", handle: null },
  { email: sql`'b'`, visits: undefined },
]);
// @ts-expect-error email is required
db.insert(users).values({ visits: 1 });
// @ts-expect-error email cannot be NULL
db.insert(users).values({ email: null });
// @ts-expect-error no such column
db.insert(users).values({ email: "a", emial: "a" });
// @ts-expect-error no such column, in a later row
db.insert(users).values([{ email: "a" }, { email: "b", emial: "a" }]);
// @ts-expect-error not a number
db.insert(users).values([{ email: "a", visits: "1" }]);
// @ts-expect-error it needs rows first
db.insert(users).returning();

db.insert(posts).select(select({ authorId: users.id, title: users.email }).from(users));
// @ts-expect-error title is missing
db.insert(posts).select(select({ authorId: users.id }).from(users));
// @ts-expect-error the handle can be NULL
db.insert(posts).select(select({ authorId: users.id, title: users.handle }).from(users));

added.onConflict(users.email).doUpdate({ visits: proposed(users.visits), handle: proposed(users.email) });
// @ts-expect-error a column of another table
added.onConflict(posts.id);
// @ts-expect-error not a number
added.onConflict(users.email).doUpdate({ visits: proposed(users.email) });
// @ts-expect-error no such column
added.onConflict(users.email).doUpdate({ visits: 1, nope: 1 });

const changed = db.update(users).set({ handle: null, visits: users.id }).where(users.id.eq(1));
expectTypeOf(await changed.expectRows(1)).toEqualTypeOf<WriteResult>();
expectTypeOf(await db.batch([changed, db.delete(users).allRows().returning({ id: users.id })])).toEqualTypeOf<
  [WriteResult, { id: number }[]]
>();
// @ts-expect-error the handle can be NULL
db.update(users).set({ email: users.handle });
// @ts-expect-error no such column
db.update(users).set({ visits: 1, nope: 1 });
// @ts-expect-error undefined is not a filter
db.delete(users).where(undefined);
// @ts-expect-error nor a value in one
db.delete(users).where(users.id.eq(undefined));

const add = prepare(
  insert(users)
    .values({ email: param("email"), handle: param("handle") })
    .returning(),
);
expectTypeOf(await db.run(add, { email: "a", handle: null })).toEqualTypeOf<User[]>();
// @ts-expect-error email cannot be NULL
db.run(add, { email: null, handle: null });
const count = prepare(
  update(users)
    .set({ visits: param("n") })
    .where(users.id.eq(param("id"))),
);
db.run(count, { n: 1, id: 1 });
// @ts-expect-error id is missing
db.run(count, { n: 1 });
// @ts-expect-error a list of numbers
db.run(deleteFrom(users).where(users.id.in(param("ids"))), { ids: ["1"] });

expectTypeOf(await updateMany(db, users, [{ id: 1, handle: null }])).toEqualTypeOf<WriteResult>();
updateMany(db, seats, [{ row: 1, seat: "a", night: 2 }], { requireAll: true });
updateMany(db, users, [{ email: "a", visits: 1 }], { by: [users.email] });
// @ts-expect-error the key is missing
updateMany(db, users, [{ visits: 1 }]);
// @ts-expect-error half of the key is missing
updateMany(db, seats, [{ row: 1, night: 2 }]);
// @ts-expect-error NULL finds no row
updateMany(db, users, [{ handle: null, visits: 1 }], { by: [users.handle] });
// @ts-expect-error a column of another table
updateMany(db, users, [{ id: 1, visits: 1 }], { by: [posts.id] });
// @ts-expect-error no such column
updateMany(db, users, [{ id: 1, nope: 1 }]);

const shape = { n: integer().notNull(), label: text() };
expectTypeOf((await db.execute(sql``, { rows: shape })).rows).toEqualTypeOf<{ n: number; label: string | null }[]>();
expectTypeOf((await db.execute(sql``, { rows: users })).rows).toEqualTypeOf<User[]>();
expectTypeOf((await db.execute(sql``)).rows).toEqualTypeOf<Record<string, unknown>[]>();
// @ts-expect-error a string is not SQL
db.execute("select 1");
