import { database, type Handle, sql } from "selvedge";
import { expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { codeOf, range, withTables } from "../values/support.ts";
import { posts, tables, user, users } from "./schema.ts";

/** A deadlock is a refusal that asks to be tried again. */
async function retried<T>(query: PromiseLike<T>): Promise<T> {
  for (let attempt = 0; ; attempt++) {
    try {
      return await query;
    } catch (error: any) {
      if (error.code !== "CONFLICT" || attempt === 50) throw error;
    }
  }
}

eachDatabase((target) => {
  const t = withTables(target, tables);
  const together = <T>(count: number, query: (n: number) => PromiseLike<T>) =>
    Promise.all(range(count).map((n) => retried(query(n))));

  it("returns to each inserter its own rows", async () => {
    await t.db.insert(users).values(user(1));
    const drafts = (n: number) => range(n).map((i) => ({ authorId: 1, title: `${n}.${i}` }));
    const answers = await together(16, (n) => t.db.insert(posts).values(drafts(n)).returning());
    expect(answers).toMatchObject(range(16).map(drafts));
    expect(answers.flat().sort((a, b) => a.id - b.id)).toEqual(await t.db.select().from(posts).orderBy(posts.id));
  });

  it("returns to each updater the value that it made", async () => {
    const bump = { visits: sql`${users.visits} + 1` };
    const upsert = t.db
      .insert(users)
      .values({ email: "a", visits: 1 })
      .onConflict(users.email)
      .doUpdate(bump)
      .returning();
    const visits = (answers: { visits: number }[][]) =>
      answers
        .flat()
        .map((row) => row.visits)
        .sort((a, b) => a - b);
    expect(visits(await together(12, () => upsert))).toEqual(range(12));
    expect(visits(await together(12, () => t.db.update(users).set(bump).allRows().returning()))).toEqual(range(12, 13));
  });

  it("gives each row to exactly one of those who insert, claim or delete it", async () => {
    const emails = range(6).map((n) => `e${n}`);
    const add = t.db
      .insert(users)
      .values(emails.map((email) => ({ email })))
      .onConflict(users.email)
      .doNothing();
    const claim = t.db.update(users).set({ active: false }).where(users.active.eq(true));
    for (const query of [add.returning(), claim.returning(), t.db.delete(users).allRows().returning()]) {
      expect(
        (await together(8, () => query))
          .flat()
          .map((row) => row.email)
          .sort(),
      ).toEqual(emails);
    }
  });

  if (target.family !== "mysql") return;

  /** A database on which `intrude` commits just before each of its inserts. */
  const intruded = (intrude: () => PromiseLike<unknown>) =>
    database({
      ...target.driver,
      async begin(options: any) {
        const open = await target.driver.begin!(options);
        const execute: typeof open.execute = async (statement, call) => {
          if (statement.sql.startsWith("insert")) await intrude();
          return open.execute(statement, call);
        };
        return { ...open, execute, batch: undefined };
      },
    });

  it("does not take a row that another inserts meanwhile for its own, at any isolation level", async () => {
    const add = (db: Handle, email: string) => db.insert(users).values({ email }).onConflict(users.email).doNothing();
    expect(
      await add(
        intruded(() => add(t.db, "a")),
        "a",
      ),
    ).toEqual({ rowCount: 0 });
    for (const isolation of ["read committed", "read uncommitted"] as const) {
      const db = intruded(() => add(t.db, isolation));
      expect(await codeOf(() => db.transaction((tx) => add(tx, isolation), { isolation }))).toBe("UNSUPPORTED");
      expect(await codeOf(() => db.transaction((tx) => tx.batch([add(tx, isolation)]), { isolation }))).toBe(
        "UNSUPPORTED",
      );
    }
  });

  it("skips the ids that others take between the statements of one insert", async () => {
    await t.db.insert(users).values(user(1));
    const { driver } = intruded(() => t.db.insert(posts).values({ authorId: 1, title: "theirs" }));
    const drafts = range(5).map((n) => ({ authorId: 1, title: `mine ${n}` }));
    expect(
      await database({ ...driver, limits: { rows: 2 } })
        .insert(posts)
        .values(drafts)
        .returning(),
    ).toMatchObject(drafts);
    expect(await t.db.select().from(posts).count()).toBe(8);
  });
});
