import { type Driver, database, postgres, SelvedgeError, sql, sqlite, type TransactionalDriver } from "selvedge";
import { memoryStore, queryCache } from "selvedge/cache";
import { autoMigrate } from "selvedge/migrate";
import { beforeAll, expect, it, vi } from "vitest";
import * as t from "./support.ts";
import { accounts, balanceOf, entries, setBalance, watched } from "./support.ts";

t.withAccounts((target) => {
  // A database of its own that never catches up: its balances are 7.
  let replica: Driver;
  beforeAll(async () => {
    replica = (await target.another()).driver;
    await autoMigrate(database(replica), [accounts, entries]);
    await t.reset(replica, 7);
  });
  const open = (options = {}) => database(target.driver as TransactionalDriver, { replicas: [replica], ...options });

  it("sends the builder's reads to a replica, and all else to the primary", async () => {
    for (const start of [open, () => open().forRequest()]) {
      const db = start();
      expect(await balanceOf(db, 1)).toBe(7);
      const fresh = balanceOf(db, 1).options({ primary: true });
      expect(await Promise.all([balanceOf(db, 1), fresh, db.batch([fresh])])).toEqual([7, 100, [100]]);
      for (const readOnly of [true, false]) {
        const { rows } = await start().execute(sql`select * from accounts`, { rows: accounts, readOnly });
        expect(rows[0]!.balance).toBe(100);
      }
      if (target.family !== "sqlite") expect((await db.select().from(accounts).lock("share"))[0]!.balance).toBe(100);
      if (target.transactions) expect(await db.transaction((tx) => balanceOf(tx, 1), { readOnly: true })).toBe(100);
    }
  });

  it("reads its own writes, while other requests stay on the replica", async () => {
    const db = open();
    const request = db.forRequest();
    const [, own] = await Promise.all([setBalance(request, 1, 5), balanceOf(request, 1)]);
    expect([own, await balanceOf(request, 2), await balanceOf(db.forRequest(), 1)]).toEqual([5, 100, 7]);
    if (!target.transactions) return;
    const another = db.forRequest();
    await another.transaction((tx) => setBalance(tx, 1, 6));
    expect(await balanceOf(another, 1)).toBe(6);
  });

  it("lets the application choose, once for a request", async () => {
    const chooseReplica = vi.fn((replicas: readonly Driver[]) => replicas[1]!);
    const request = open({ replicas: [target.driver, replica], chooseReplica }).forRequest();
    expect([await balanceOf(request, 1), await balanceOf(request, 2)]).toEqual([7, 7]);
    expect(chooseReplica).toHaveBeenCalledOnce();
  });

  it("makes its last try on the primary when the replica is down", async () => {
    const { driver, calls } = watched(replica, () => Promise.reject(new SelvedgeError("NETWORK", "")));
    expect(await balanceOf(open({ replicas: [driver], retry: { delay: 1 } }).forRequest(), 1)).toBe(100);
    expect(calls).toHaveLength(2);
  });

  it("fills the cache from the primary", async () => {
    const db = open({ cache: queryCache(memoryStore()) });
    expect(await balanceOf(db.forRequest(), 1).options({ cache: { ttl: 60 } })).toBe(100);
  });

  it("refuses a replica of another kind", () => {
    const dialect = target.family === "postgres" ? sqlite : postgres;
    expect(() => open({ replicas: [{ ...replica, dialect }] })).toThrow(/same kind of database/);
  });

  it("carries a bookmark from one request to the next, where the database has sessions", async () => {
    const { session } = target.driver;
    const started = session && vi.fn(session);
    const db = database({ ...target.driver, session: started });
    const first = db.forRequest();
    await setBalance(first, 1, 5);
    expect(await balanceOf(first, 1)).toBe(5);
    const { bookmark } = first;
    if (!started) return expect(bookmark).toBeUndefined();
    expect(bookmark).toMatch(/^[\da-f-]+$/);
    const second = db.forRequest({ bookmark });
    expect([second.bookmark, await balanceOf(second, 1)]).toEqual([bookmark, 5]);
    await balanceOf(second, 1).options({ primary: true });
    expect(started.mock.calls).toEqual([[undefined], [bookmark], ["first-primary"]]);
  });
});
