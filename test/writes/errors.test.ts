import { insert, param, sql } from "selvedge";
import { beforeEach, expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { failure, withTables } from "../values/support.ts";
import { posts, seats, tables, user, users } from "./schema.ts";

eachDatabase((target) => {
  const t = withTables(target, tables);
  beforeEach(async () => {
    await t.db.insert(users).values([user(1, { email: "secret" }), user(2)]);
    await t.db.insert(seats).values({ row: 1, seat: "a", holderId: 1, night: 1 });
  });

  /** Each database tells other parts of where it happened. */
  async function expectFailure(run: () => unknown, code: string, told: Record<typeof target.family, object>) {
    const error = await failure(run);
    const { column, constraint } = error;
    // MariaDB names the table of a check and not of a unique key. MySQL does the opposite.
    const either = target.name === "mysql2" && /UNIQUE|CHECK/.test(code);
    const table = either ? told.mysql?.table : error.table;
    expect({ code: error.code, table, column, constraint }).toEqual({ code, ...told[target.family] });
    expect(error.message).not.toContain("secret");
  }

  it("names a unique violation", async () => {
    const told = {
      sqlite: { table: "users", column: "email" },
      postgres: { table: "users", column: "email", constraint: "users_email_key" },
      mysql: { table: "users", constraint: "users_email_key" },
    };
    await expectFailure(() => t.db.insert(users).values({ email: "secret" }), "UNIQUE_VIOLATION", told);
    await expectFailure(
      () => t.db.update(users).set({ email: "secret" }).allRows().returning(),
      "UNIQUE_VIOLATION",
      told,
    );
    const named = { table: "seats", constraint: "one_seat_a_night" };
    await expectFailure(
      () => t.db.insert(seats).values({ row: 1, seat: "b", holderId: 1, night: 1 }),
      "UNIQUE_VIOLATION",
      { sqlite: { table: "seats" }, postgres: named, mysql: named },
    );
  });

  it("names a foreign key violation, from either side", async () => {
    const told = (table: string, column: string, constraint: string) => ({
      sqlite: {},
      postgres: { table, constraint },
      mysql: { table, column, constraint },
    });
    await expectFailure(
      () => t.db.insert(posts).values({ authorId: 9, title: "secret" }),
      "FOREIGN_KEY_VIOLATION",
      told("posts", "author_id", "posts_author"),
    );
    await expectFailure(
      () => t.db.delete(users).allRows(),
      "FOREIGN_KEY_VIOLATION",
      told("seats", "holder_id", "seats_holder"),
    );
  });

  it("names a NULL in a required column, however it gets there", async () => {
    const place = { table: "posts", column: "Headline" };
    for (const run of [
      () => t.db.insert(posts).values({ authorId: 1 } as never),
      () => t.db.insert(posts).values({ authorId: 1, title: null as never }),
      () => t.db.run(insert(posts).values({ authorId: 1, title: param("title") }), { title: null as never }),
    ]) {
      await expectFailure(run, "NOT_NULL_VIOLATION", { sqlite: place, postgres: place, mysql: place });
    }
    const computed = () => t.db.insert(posts).values({ authorId: 1, title: sql`null` });
    await expectFailure(computed, "NOT_NULL_VIOLATION", {
      sqlite: place,
      postgres: place,
      mysql: { column: "Headline" },
    });
  });

  it("names a check violation", async () => {
    const named = { constraint: "visits_not_negative" };
    await expectFailure(() => t.db.update(users).set({ visits: -1 }).allRows(), "CHECK_VIOLATION", {
      sqlite: named,
      postgres: { ...named, table: "users" },
      mysql: named,
    });
  });

  it("says which query of a batch failed, where the database tells", async () => {
    const error = await failure(() =>
      t.db.batch([t.db.insert(users).values(user(3)).returning(), t.db.insert(users).values(user(2))]),
    );
    expect(error.code).toBe("UNIQUE_VIOLATION");
    expect(error.statementIndex).toBe(target.locatesFailures ? 1 : undefined);
    expect(await t.db.select().from(users).count()).toBe(2);
  });
});
