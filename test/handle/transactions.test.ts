import { database, type Handle, SelvedgeError, sql, type Transaction, type TransactionalDriver } from "selvedge";
import { expect, it, vi } from "vitest";
import * as t from "./support.ts";
import { accounts, balanceOf, codeOf, counted, entries, failure, setBalance } from "./support.ts";

const mistake = new Error("The caller's own");
const duplicate = (db: Handle) => db.insert(accounts).values({ id: 1, balance: 0 });
const balances = (db: Handle, ...ids: number[]) => Promise.all(ids.map((id) => balanceOf(db, id)));

t.withAccounts((target) => {
  const open = (options = {}) => database(target.driver as TransactionalDriver, options);
  const nothingOpen = () => vi.waitFor(() => expect(target.server?.open ?? 0).toBe(0), 20_000);

  if (!target.transactions) {
    it("refuses a transaction before anything runs, and points to batch", async () => {
      for (const db of [open(), open().forRequest()]) {
        const work = vi.fn();
        const [error, trips] = await counted(target, () => failure(db.transaction(work)));
        expect(error).toMatchObject({ code: "UNSUPPORTED", message: expect.stringContaining("batch()") });
        expect([trips, work.mock.calls]).toEqual([0, []]);
      }
    });
    return;
  }

  it("commits on return, and shows nothing before", async () => {
    const db = open();
    const answer = await db.transaction(async (tx) => {
      await setBalance(tx, 1, 5);
      if (!target.oneConnection) expect(await balanceOf(db, 1)).toBe(100);
      return balanceOf(tx, 1);
    });
    expect([answer, await balanceOf(db, 1)]).toEqual([5, 5]);
    await nothingOpen();
  });

  it.each([mistake, undefined])("rolls back on throw, and passes on %s", async (thrown) => {
    const work = open().transaction(async (tx) => {
      await setBalance(tx, 1, 5);
      throw thrown;
    });
    expect(await failure(work)).toBe(thrown);
    expect(await balanceOf(open(), 1)).toBe(100);
    await nothingOpen();
  });

  it("runs concurrent queries in the order started", async () => {
    const answers = await open().transaction((tx) =>
      Promise.all([balanceOf(tx, 1), setBalance(tx, 1, 5), tx.batch([balanceOf(tx, 1), setBalance(tx, 1, 6)])]),
    );
    expect(answers).toEqual([100, { rowCount: 1 }, [5, { rowCount: 1 }]]);
  });

  it("nests by savepoints, which also contain a failed statement or guard", async () => {
    await open().transaction(async (tx) => {
      await setBalance(tx, 1, 1);
      await tx.transaction(async (middle) => {
        await setBalance(middle, 2, 2);
        const inner = middle.transaction(async (deepest) => {
          await setBalance(deepest, 3, 3);
          throw mistake;
        });
        expect(await failure(inner)).toBe(mistake);
      });
      expect(await codeOf(tx.transaction((inner) => inner.batch([setBalance(inner, 4, 4), duplicate(inner)])))).toBe(
        "UNIQUE_VIOLATION",
      );
      expect(await codeOf(tx.transaction((inner) => setBalance(inner, 5, 5).expectRows(2)))).toBe("ROW_COUNT_MISMATCH");
      await setBalance(tx, 6, 6);
    });
    expect(await balances(open(), 1, 2, 3, 4, 5, 6)).toEqual([1, 2, 100, 100, 100, 6]);
  });

  it("does not commit after a failure that the callback swallowed", async () => {
    for (const bad of [duplicate, (tx: Handle) => setBalance(tx, 2, 5).expectRows(2)]) {
      const work = open().transaction(async (tx) => {
        await setBalance(tx, 1, 5);
        await failure(bad(tx));
      });
      expect(await codeOf(work)).toBe("TRANSACTION_CLOSED");
    }
    expect(await balances(open(), 1, 2)).toEqual([100, 100]);
  });

  it("refuses a finished handle, and an outer one while a nested transaction is open", async () => {
    const finished = await open().transaction(async (tx) => {
      const inner = await tx.transaction(async (nested) => {
        expect(await codeOf(balanceOf(tx, 1))).toBe("INVALID_QUERY");
        return nested;
      });
      expect(await codeOf(setBalance(inner, 1, 5))).toBe("TRANSACTION_CLOSED");
      return tx;
    });
    expect(await codeOf(setBalance(finished, 1, 5))).toBe("TRANSACTION_CLOSED");
    expect(await codeOf(finished.transaction(() => {}))).toBe("TRANSACTION_CLOSED");
    expect(await balanceOf(open(), 1)).toBe(100);
  });

  it("keeps nothing of a nested transaction that outlives a parent which threw", async () => {
    const stray = Promise.withResolvers<Transaction>();
    const work = open().transaction(async (tx) => {
      const parent = tx.transaction(async (middle) => {
        middle.transaction((inner) => (stray.resolve(inner) as undefined) ?? t.never());
        await stray.promise;
        throw mistake;
      });
      await failure(parent);
      await setBalance(await stray.promise, 1, 5);
    });
    expect(await codeOf(work)).toBe("TRANSACTION_CLOSED");
    expect(await balanceOf(open(), 1)).toBe(100);
  });

  it("can be read-only", async () => {
    expect(await open().transaction((tx) => balanceOf(tx, 1), { readOnly: true })).toBe(100);
    expect(await codeOf(open().transaction((tx) => setBalance(tx, 1, 5), { readOnly: true }))).toBe("DATABASE_ERROR");
    expect(await balanceOf(open(), 1)).toBe(100);
  });

  it("takes an isolation level, and refuses any other text", async () => {
    const db = open();
    expect(await codeOf(db.transaction(() => {}, { isolation: "serializable; drop" as any }))).toBe("INVALID_QUERY");
    await using other = target.oneConnection ? undefined : db.forRequest();
    for (const isolation of ["repeatable read", "read committed"] as const) {
      await setBalance(db, 1, 100);
      const seen = await db.transaction(
        async (tx) => {
          await balanceOf(tx, 1);
          if (other) await setBalance(other, 1, 5);
          return balanceOf(tx, 1);
        },
        { isolation, readOnly: true },
      );
      expect(seen).toBe(other && isolation === "read committed" && target.family !== "sqlite" ? 5 : 100);
    }
  });

  it("retries after a conflict only when asked to, and only so often", async () => {
    const db = open({ retry: { delay: 1 } });
    for (const [retries, runs] of [
      [undefined, 1],
      [2, 3],
      [Number.NaN, 1],
    ]) {
      const work = vi.fn(() => Promise.reject(new SelvedgeError("CONFLICT", "")));
      expect(await codeOf(db.transaction(work, { retries }))).toBe("CONFLICT");
      expect(work).toHaveBeenCalledTimes(runs!);
    }
    const work = vi.fn(duplicate);
    expect(await codeOf(db.transaction(work, { retries: 2 }))).toBe("UNIQUE_VIOLATION");
    expect(work).toHaveBeenCalledOnce();
  });

  // A Durable Object has no connection to lose.
  const overNetwork = it.runIf(!target.inWorkerd);

  overNetwork("does not let a failed rollback hide the first error", async () => {
    const fault = target.server!.inject({ type: "reset", match: /rollback/i, when: "after" });
    const work = open().transaction(async (tx) => {
      await setBalance(tx, 1, 5);
      throw mistake;
    });
    expect(await failure(work)).toBe(mistake);
    expect(fault.hits).toBe(1);
  });

  overNetwork("never goes on in autocommit once the server has ended it", async () => {
    const work = open().transaction(async (tx) => {
      await setBalance(tx, 1, 5);
      target.server!.inject({ type: "expire" });
      await failure(tx.transaction((inner) => setBalance(inner, 2, 5)));
      await setBalance(tx, 3, 5);
    });
    expect(await codeOf(work)).toBe("TRANSACTION_CLOSED");
    expect(await balances(open(), 1, 2, 3)).toEqual([100, 100, 100]);
  });

  overNetwork("says so when the answer to a commit is lost, and does not retry", async () => {
    target.server!.inject({ type: "reset", match: /commit/i, when: "after" });
    const work = vi.fn((tx: Handle) => tx.insert(entries).values({ id: 1, accountId: 1 }));
    expect(await failure(open().transaction(work, { retries: 3 }))).toMatchObject({ outcomeUnknown: true });
    expect(work).toHaveBeenCalledOnce();
    expect(await open().select().from(entries).count()).toBe(1);
  });

  it.each(["begin", "commit"] as const)("bounds a %s that gets no answer by the timeout", async (step) => {
    const real = target.driver as TransactionalDriver;
    const hang = ({ signal }: { signal?: AbortSignal }) =>
      new Promise<never>((_, reject) => signal?.addEventListener("abort", () => reject(signal.reason)));
    const begin = step === "begin" ? hang : async () => ({ ...(await real.begin({})), commit: hang });
    const error = await failure(database({ ...real, begin }, { timeout: 5 }).transaction(() => {}));
    expect(error.name).toBe("TimeoutError");
    await nothingOpen();
  });

  it("rolls back when the request is cancelled", async () => {
    const controller = new AbortController();
    const work = open()
      .forRequest({ signal: controller.signal })
      .transaction(async (tx) => {
        await setBalance(tx, 1, 5);
        controller.abort();
      });
    expect(await failure(work)).toMatchObject({ code: "ABORTED", outcomeUnknown: false });
    expect(await balanceOf(open(), 1)).toBe(100);
    await nothingOpen();
  });

  it("rolls back what is open when the handle is disposed", async () => {
    const request = open().forRequest();
    const [written, resume] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
    const work = request.transaction(async (tx) => {
      await setBalance(tx, 1, 5);
      written.resolve();
      await resume.promise;
    });
    await written.promise;
    await request[Symbol.asyncDispose]();
    await nothingOpen();
    resume.resolve();
    expect(await codeOf(work)).toBe("TRANSACTION_CLOSED");
    expect(await balanceOf(open(), 1)).toBe(100);
    expect(await codeOf(request.transaction(() => {}))).toBe("HANDLE_CLOSED");
  });

  it("starts after the request's earlier writes, and counts towards its totals", async () => {
    const request = open().forRequest();
    const [, seen] = await Promise.all([setBalance(request, 1, 5), request.transaction((tx) => balances(tx, 1, 2))]);
    expect(seen).toEqual([5, 100]);
    expect(request.stats).toMatchObject({ queries: 3, roundTrips: target.driver.beginsLazily ? 4 : 5 });
  });

  it("rolls back even when the round-trip budget is spent", async () => {
    const work = open()
      .forRequest({ maxRoundTrips: 2 })
      .transaction(async (tx) => {
        for (const id of [1, 2, 3]) await tx.execute(sql`update accounts set balance = 0 where id = ${id}`);
      });
    expect(await codeOf(work)).toBe("LIMIT_EXCEEDED");
    await nothingOpen();
    expect(await balances(open(), 1, 2)).toEqual([100, 100]);
  });
});
