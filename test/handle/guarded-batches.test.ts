import fc from "fast-check";
import { database, type Handle, param, prepare, sql, type TransactionalDriver, update } from "selvedge";
import { expect, it } from "vitest";
import * as t from "./support.ts";
import { accounts, balanceOf, counted, entries, failure, ids, setBalance } from "./support.ts";

const account = fc.integer({ min: 1, max: 10 });
const transfers = fc.sample(
  fc
    .record({ from: account, to: account, amount: fc.integer({ min: 1, max: 90 }) })
    .filter(({ from, to }) => from !== to),
  { seed: 5, numRuns: 200, unbiased: true },
);

t.withAccounts((target) => {
  const open = () => database(target.driver as TransactionalDriver, { retry: { delay: 10, maxDelay: 500 } });

  it("applies a batch whose counts are right, in one round trip where the database has a batch", async () => {
    const db = open();
    const [answers, trips] = await counted(target, () =>
      db.batch([
        setBalance(db, 1, 100).expectRows(1),
        setBalance(db, 99, 0).expectRows(0),
        db.insert(entries).values({ id: 1, accountId: 2 }).expectRows(1),
        db.delete(accounts).where(accounts.id.eq(2)).expectRows(1),
      ]),
    );
    expect(answers).toEqual([{ rowCount: 1 }, { rowCount: 0 }, { rowCount: 1 }, { rowCount: 1 }]);
    // MySQL cannot check a count itself, so each is read before the next statement is sent.
    expect(trips).toBe(target.family !== "mysql" ? 1 : target.driver.beginsLazily ? 5 : 6);
  });

  const zero = prepare(
    update(accounts)
      .set({ balance: 0 })
      .where(accounts.id.gte(param("id")))
      .expectRows(1),
  );
  it.each<[string, (db: Handle) => any]>([
    ["too few rows", (db) => setBalance(db, 99, 0).expectRows(1)],
    ["too many rows", (db) => db.delete(accounts).allRows().expectRows(1)],
    ["returned rows", (db) => setBalance(db, 2, 0).returning().expectRows(2)],
    ["a prepared write", (db) => db.run(zero, { id: 9 })],
    ["an insert", (db) => db.insert(entries).values({ id: 1, accountId: 1 }).expectRows(2)],
    [
      "a skipped insert",
      (db) => db.insert(accounts).values({ id: 1, balance: 0 }).onConflict(accounts.id).doNothing().expectRows(1),
    ],
  ])("rolls the whole batch back and names the statement: %s", async (_, guarded) => {
    const db = open();
    const error = await failure(
      db.batch([setBalance(db, 1, 0).expectRows(1), guarded(db).options({ name: "debit" }), setBalance(db, 3, 0)]),
    );
    expect(error).toMatchObject({ code: "ROW_COUNT_MISMATCH", statementIndex: 1 });
    expect(error.message.match(/Statement 1 of the batch, "debit"/g)).toHaveLength(1);
    expect(await db.select().from(accounts).where(accounts.balance.eq(100)).count()).toBe(10);
  });

  it("undoes a guarded write that stands alone", async () => {
    const error = await failure(open().update(accounts).set({ balance: 0 }).allRows().expectRows(1));
    expect(error).toMatchObject({
      code: "ROW_COUNT_MISMATCH",
      message: expect.stringContaining("10 rows instead of 1"),
    });
    expect(await balanceOf(open(), 1)).toBe(100);
  });

  it.each([0, 1])("says which statement the database refused, where it tells: %i", async (index) => {
    const db = open();
    const queries: any[] = [setBalance(db, 1, 0).expectRows(1)];
    queries.splice(index, 0, db.insert(accounts).values({ id: 2, balance: 0 }));
    const error = await failure(db.batch(queries));
    expect(error.code).toBe("UNIQUE_VIOLATION");
    expect(error.statementIndex).toBe(target.locatesFailures ? index : undefined);
    expect(await balanceOf(db, 1)).toBe(100);
  });

  /** Runs all the transfers at once, and checks the balances against those that reported success. */
  async function transferAll(transfer: (one: (typeof transfers)[number], id: number) => Promise<boolean>) {
    const done = await Promise.all(transfers.map(transfer));
    const expected = ids.map((id) => ({ id, balance: 100 }));
    for (const { from, to, amount } of transfers.filter((_, i) => done[i])) {
      expected[from - 1]!.balance -= amount;
      expected[to - 1]!.balance += amount;
    }
    const rows = await open()
      .select({ id: accounts.id, balance: accounts.balance })
      .from(accounts)
      .orderBy(accounts.id);
    expect(rows).toEqual(expected);
    expect(rows.reduce((sum, row) => sum + row.balance, 0)).toBe(1000);
    expect(rows.filter((row) => row.balance < 0)).toEqual([]);
    expect(await open().select().from(entries).count()).toBe(done.filter(Boolean).length);
    expect(new Set(done)).toEqual(new Set([true, false]));
  }

  it("keeps the total over 200 concurrent transfers by guarded batch", async () => {
    const db = open();
    const change = (id: number, by: number) =>
      db
        .update(accounts)
        .set({ balance: sql`${accounts.balance} + ${by}` })
        .where(accounts.id.eq(id))
        .where(accounts.balance.gte(-by))
        .expectRows(1);
    await transferAll(({ from, to, amount }, id) => {
      // Rows are locked in the order of their ids, so that no two batches deadlock.
      const both = [change(from, -amount), change(to, amount)];
      return db
        .forRequest()
        .batch([...(from < to ? both : both.reverse()), db.insert(entries).values({ id, accountId: from })])
        .then(
          () => true,
          (error: any) => (error.code === "ROW_COUNT_MISMATCH" ? false : Promise.reject(error)),
        );
    });
  });

  if (!target.transactions) return;

  it("keeps the total over 200 concurrent transfers by transaction", async () => {
    const db = open();
    await transferAll(({ from, to, amount }, id) =>
      db.forRequest().transaction(
        async (tx) => {
          const both = tx
            .select()
            .from(accounts)
            .where(accounts.id.in([from, to]))
            .orderBy(accounts.id);
          const rows = await (target.family === "sqlite" ? both : both.lock("update"));
          const [source, sink] = from < to ? rows : rows.reverse();
          if (source!.balance < amount) return false;
          await setBalance(tx, from, source!.balance - amount);
          await setBalance(tx, to, sink!.balance + amount);
          await tx.insert(entries).values({ id, accountId: from });
          return true;
        },
        { retries: 100 },
      ),
    );
  });

  it("loses no update when serializable transactions conflict and are retried", async () => {
    const increment = () =>
      open().transaction(async (tx) => setBalance(tx, 1, (await balanceOf(tx, 1)) + 1), {
        isolation: "serializable",
        retries: 100,
      });
    await Promise.all(ids.map(increment));
    expect(await balanceOf(open(), 1)).toBe(110);
  });
});
