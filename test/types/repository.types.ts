import { bigint, type Database, index, integer, primaryKey, type Row, table, text, unique, varchar } from "selvedge";
import { type ActiveRecord, activeRecords, filterSpec, type Key, type Listing, repository } from "selvedge/repository";
import { expectTypeOf } from "vitest";

declare const db: Database;
const users = table("users", {
  id: integer().primaryKey().autoIncrement(),
  email: varchar(99).notNull().unique(),
  name: text(),
  version: bigint().notNull().default(1n),
});
const seats = table(
  "seats",
  { hall: text().notNull(), number: integer().notNull(), holder: text(), day: integer() },
  (t) => [primaryKey(t.hall, t.number), unique().on(t.holder, t.day), index().on(t.day)],
);
type User = Row<typeof users>;

const people = repository(db, users);
const places = repository(db, seats);
const locked = repository(db, users, { version: users.version });

expectTypeOf<Key<typeof users>>().toEqualTypeOf<number>();
expectTypeOf<Key<typeof seats>>().toEqualTypeOf<{ readonly hall: string; readonly number: number }>();
expectTypeOf(await people.create({ email: "a" })).toEqualTypeOf<User>();
expectTypeOf(await people.find(1)).toEqualTypeOf<User | undefined>();
expectTypeOf(await people.list({ where: [{ name: null }, users.id.gt(1)] })).toEqualTypeOf<Listing<User>>();
expectTypeOf((await people.page({ page: 2 })).rows).toEqualTypeOf<User[]>();
expectTypeOf(await db.batch([people.getBy({ email: "a" }), places.count()])).toEqualTypeOf<[User, number]>();
places.findBy({ holder: "x", day: 1 });
people.upsert({ email: "a" }, { on: users.email });
locked.update(1, { name: "x" }, { version: 1n });
locked.using(db).delete(1, { force: true });

// @ts-expect-error email is required
people.create({});
// @ts-expect-error the key is a number
people.get("1");
// @ts-expect-error half of a key
places.get({ hall: "A" });
// @ts-expect-error name is not unique
people.findBy({ name: "x" });
// @ts-expect-error half of a unique key
places.findBy({ holder: "x" });
// @ts-expect-error NULL identifies no row
places.findBy({ holder: null, day: 1 });
// @ts-expect-error no such column
people.update(1, { nam: "x" });
// @ts-expect-error no such column
people.list({ where: { nam: "x" } });
// @ts-expect-error a column of another table
people.upsert({ email: "a" }, { on: seats.hall });
// @ts-expect-error the version is required
locked.update(1, { name: "x" });
// @ts-expect-error the version is a bigint
locked.delete(1, { version: 1 });
// @ts-expect-error this repository has no version
people.delete(1, { version: 1n });
// @ts-expect-error text cannot count versions
repository(db, users, { version: users.email });

const search = filterSpec({ id: users.id, name: (text: string) => users.name.contains(text) });
people.count({ where: search({ id: 1, name: undefined }) });
// @ts-expect-error id is a number
search({ id: "1" });
// @ts-expect-error no such filter
search({ email: "a" });

const Users = activeRecords(locked);
const built = Users.build({ email: "a" });
expectTypeOf(built.id).toEqualTypeOf<number | undefined>();
const saved = await built.save();
expectTypeOf(saved.id).toEqualTypeOf<number>();
expectTypeOf(await activeRecords(people).find(1)).toEqualTypeOf<ActiveRecord<typeof users> | undefined>();
saved.name = null;
// @ts-expect-error email is not nullable
saved.email = null;
// @ts-expect-error wrap takes a whole row
Users.wrap({ id: 1 });
