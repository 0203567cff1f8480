import * as s from "selvedge";
import { type CacheStore, cacheApiStore, kvStore, memoryStore, queryCache } from "selvedge/cache";
import { autoMigrate } from "selvedge/migrate";
import { expect, it, onTestFinished, vi } from "vitest";
import * as t from "./support.ts";
import { accounts, balanceOf, codeOf, counted, entries, failure, ids, setBalance, watched } from "./support.ts";

const minute = { cache: { ttl: 60 } };
const cached = (db: s.Handle, id = 1, ...tags: string[]) => balanceOf(db, id).options({ cache: { ttl: 60, tags } });
const patient = { timeout: 60_000 };
const pause = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

function mapStore() {
  const kept = new Map<string, string>();
  const store: CacheStore = { get: (key) => kept.get(key), put: (key, value) => kept.set(key, value) };
  return { kept, store };
}

function stopClock() {
  vi.useFakeTimers({ toFake: ["Date"] });
  onTestFinished(() => void vi.useRealTimers());
  return (seconds: number) => vi.setSystemTime(Date.now() + seconds * 1000);
}

t.withAccounts((target) => {
  function open(store: CacheStore = memoryStore(), options = {}, driver = target.driver) {
    const onError = vi.fn();
    const cache = queryCache(store, { ...patient, onError, ...options });
    return { db: s.database(driver as s.TransactionalDriver, { cache }), cache, onError };
  }
  /** A write that no cache hears of. */
  const behindItsBack = (balance: number) => s.database(target.driver).update(accounts).set({ balance }).allRows();
  const named = () => ({ ...target.driver, identity: "one" });

  it("keeps only the reads that ask, for their ttl", async () => {
    const advance = stopClock();
    const { db } = open();
    await cached(db);
    await behindItsBack(5);
    advance(59);
    expect(await counted(target, () => cached(db.forRequest()))).toEqual([100, 0]);
    expect([await balanceOf(db, 1), await cached(db, 2)]).toEqual([5, 5]);
    expect(await balanceOf(db, 1).options({ cache: { ttl: 10 } })).toBe(5);
    advance(1);
    expect(await cached(db)).toBe(5);
  });

  it("gives exactly the values of an uncached read, in rows of the caller's own", async () => {
    const samples = s.table("samples", {
      id: s.integer().primaryKey(),
      big: s.bigint(),
      money: s.decimal(20, 10),
      data: s.bytes(),
      at: s.timestamp(),
      ratio: s.real(),
      note: s.text(),
      doc: s.json(),
    });
    const full = {
      id: 1,
      big: 1000000000000000003n,
      money: "1234567890.1234567891",
      data: new Uint8Array([0, 0xff, 0x80, ...Array.from({ length: 9000 }, (_, i) => i % 256)]),
      at: new Date("2026-01-02T03:04:05.678Z"),
      ratio: 0.1 + 0.2,
      note: '["bigint","1"] \u2028 \u{1f9f5}',
      doc: ["bytes", "AA=="] as unknown,
    };
    const empty = { id: 2, big: null, money: null, data: null, at: null, ratio: null, note: null, doc: null };
    const rows = [full, empty, { ...empty, id: 3, data: new Uint8Array(), ratio: 5e-324, note: "" }];
    const { db } = open();
    await autoMigrate(db, [samples]);
    await db.insert(samples).values(rows);
    const read = db.select().from(samples).orderBy(samples.id).options(minute);
    const raw = db.execute(s.sql`select big, data, ratio from samples order by id`, { readOnly: true });
    (await read)[0]!.data!.fill(7);
    await raw.options(minute);
    expect(await counted(target, () => read)).toStrictEqual([rows, 0]);
    expect(await counted(target, () => raw.options(minute))).toStrictEqual([await raw, 0]);
  });

  it("forgets by tag, whatever the tag's text", async () => {
    const tags = [
      "a",
      "A",
      "a,b",
      "",
      "__proto__",
      "../..?x#y",
      "\n\0",
      "\ud800",
      "\ufffd",
      "x".repeat(10_000),
      "accounts",
    ];
    const { kept, store } = mapStore();
    const { db, cache } = open(store);
    const readAll = () => Promise.all(tags.map((tag) => cached(db, 1, tag)));
    await cached(db);
    await readAll();
    await behindItsBack(5);
    for (const [i, tag] of tags.entries()) {
      await cache.invalidate(tag);
      expect(await readAll()).toEqual(tags.map((_, j) => (j <= i ? 5 : 100)));
    }
    expect(await cached(db)).toBe(100);
    expect([...kept.keys()].filter((key) => !/^[\w-]{1,80}$/.test(key))).toEqual([]);
  });

  it("forgets what read a table when a write to it commits, and nothing else", async () => {
    const { db } = open();
    const inSubquery = db
      .select()
      .from(accounts)
      .where(accounts.id.in(s.select({ id: entries.accountId }).from(entries)));
    const read = () => Promise.all([cached(db), inSubquery.count().options(minute)]);
    await cached(db);
    await read();
    await db.forRequest().insert(entries).values({ id: 1, accountId: 1 });
    expect(await counted(target, read)).toEqual([[100, 1], 1]);
    await db.batch([db.delete(entries).allRows(), setBalance(db, 1, 5).returning()]);
    expect(await read()).toEqual([5, 0]);
  });

  it("follows cascades, through several tables", async () => {
    const notes = s.table("notes", { id: s.integer().primaryKey(), entryId: s.integer() }, (own) => [
      s.foreignKey([own.entryId], () => [entries.id], { onDelete: "set null" }),
    ]);
    const { db } = open();
    await autoMigrate(db, [accounts, entries, notes]);
    await db.batch([
      db.insert(entries).values({ id: 1, accountId: 1 }),
      db.insert(notes).values({ id: 1, entryId: 1 }),
    ]);
    const read = db.select().from(notes).options(minute);
    expect(await read).toEqual([{ id: 1, entryId: 1 }]);
    await db.delete(accounts).where(accounts.id.eq(1));
    expect(await read).toEqual([{ id: 1, entryId: null }]);
  });

  it("takes raw SQL to touch every table", async () => {
    const { db } = open();
    const raw = db
      .execute(s.sql`select * from accounts where id = 1`, { readOnly: true, rows: accounts })
      .options(minute);
    const read = async () => [await cached(db), (await raw).rows[0]!.balance];
    await read();
    await db.execute(s.sql`update accounts set balance = 5`);
    expect(await read()).toEqual([5, 5]);
    await setBalance(db, 1, 6);
    expect(await read()).toEqual([6, 6]);
  });

  if (target.transactions) {
    it("is bypassed by a transaction, and hears of it only if it commits", async () => {
      const { db } = open();
      await cached(db);
      const work = (ending: () => void) =>
        db.transaction(async (tx) => {
          await setBalance(tx, 1, 5);
          expect([await cached(tx), await cached(db)]).toEqual([5, 100]);
          ending();
        });
      await expect(work(() => JSON.parse(""))).rejects.toThrow(SyntaxError);
      expect(await counted(target, () => cached(db))).toEqual([100, 0]);
      await work(() => {});
      expect(await cached(db)).toBe(5);
    });
  }

  it("tells tenants and databases apart, also those that have no identity", async () => {
    const { db, cache } = open();
    const own = (id: number) =>
      db
        .forRequest({ filters: [s.tenant(accounts.id, id)] })
        .select({ id: accounts.id })
        .from(accounts)
        .options(minute);
    expect([await own(1), await own(2), await own(1)]).toEqual([[{ id: 1 }], [{ id: 2 }], [{ id: 1 }]]);
    for (const [i, identity] of ["a", "b", undefined, undefined, ""].entries()) {
      await behindItsBack(i);
      expect(await cached(s.database({ ...target.driver, identity }, { cache }))).toBe(i);
    }
    expect(await cached(s.database({ ...target.driver, identity: "a" }, { cache }))).toBe(0);
  });

  it("shares entries and invalidations between isolates through the store", async () => {
    const advance = stopClock();
    const { store } = mapStore();
    const [here, there] = [open(store, {}, named()).db, open(store, {}, named()).db];
    await cached(here);
    expect(await counted(target, () => cached(there))).toEqual([100, 0]);
    advance(1);
    await setBalance(there, 1, 5);
    expect(await cached(here)).toBe(5);
    expect(await counted(target, () => cached(there))).toEqual([5, 0]);
  });

  it("does not let a slow read restore what was invalidated meanwhile", async () => {
    const [answered, gate] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
    let slow = true;
    const { driver } = watched(target.driver, async (send) => {
      const answer = await send();
      if (slow) {
        slow = false;
        answered.resolve();
        await gate.promise;
      }
      return answer;
    });
    const { db } = open(memoryStore(), {}, driver);
    const late = cached(db).then();
    await answered.promise;
    await setBalance(db, 1, 5);
    gate.resolve();
    expect([await late, await cached(db)]).toEqual([100, 5]);
  });

  it("does not bring an entry back when versions are evicted", async () => {
    const { kept, store } = mapStore();
    const { db, cache } = open(store, {}, named());
    await cached(db, 1, "tag");
    await behindItsBack(5);
    await cache.invalidate("tag");
    for (const [key, value] of kept) if (!value.startsWith("{")) kept.delete(key);
    expect(kept.size).toBe(1);
    expect(await cached(open(store, {}, named()).db, 1, "tag")).toBe(5);
  });

  it("remembers an invalidation that the store lost, however many follow", async () => {
    const { store } = mapStore();
    let down = false;
    const { db, cache, onError } = open({ ...store, put: (...args) => (down ? Promise.reject() : store.put(...args)) });
    await cached(db);
    down = true;
    await setBalance(db, 1, 5);
    expect(onError).toHaveBeenCalledOnce();
    down = false;
    expect(await cached(db)).toBe(5);
    down = true;
    await setBalance(db, 1, 6);
    down = false;
    await cache.invalidate(...Array.from({ length: 5001 }, (_, i) => `${i}`));
    expect(await cached(db)).toBe(6);
  });

  it("bounds by a minute how stale a throttled store can leave another isolate", async () => {
    const advance = stopClock();
    const { store } = mapStore();
    const { db } = open({ ...store, throttled: true });
    const read = balanceOf(db, 1).options({ cache: { ttl: 3600 } });
    await read;
    await behindItsBack(5);
    advance(60);
    expect(await read).toBe(5);
    advance(3000);
    expect(await counted(target, () => read)).toEqual([5, 0]);
  });

  const secret = new Error("secret");
  const raise = () => {
    throw secret;
  };
  it.each<[string, CacheStore]>([
    ["throws", { get: raise, put: raise }],
    ["rejects", { get: async () => raise(), put: async () => raise() }],
    ["hangs", { get: t.never, put: t.never }],
    ["hangs on put", { get: () => null, put: t.never }],
  ])("answers from the database when the store %s", async (_, store) => {
    const { db, cache, onError } = open(store, { timeout: 20 });
    const request = db.forRequest();
    expect(await Promise.all([cached(request), setBalance(request, 1, 5), cached(request)])).toEqual([
      100,
      { rowCount: 1 },
      5,
    ]);
    expect(onError.mock.calls.map(([error]) => [error.code, error.message.includes("secret")])).toEqual(
      Array(3).fill(["UNAVAILABLE", false]),
    );
    expect(await codeOf(cache.invalidate("tag"))).toBe("UNAVAILABLE");
  });

  it("does not let a hanging store use up the query's timeout", async () => {
    const answer = await target.driver.execute({ sql: "select 100", params: [] }, {});
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
    onTestFinished(() => void vi.useRealTimers());
    const { driver } = watched(target.driver, async () => answer);
    const { store } = mapStore();
    const hang = vi.fn(t.never);
    const hangsOnEntries: CacheStore["put"] = (key, text, ttl) =>
      text[0] === "{" ? hang() : store.put(key, text, ttl);
    for (const faulty of [{ get: hang }, { put: hangsOnEntries }]) {
      hang.mockClear();
      const read = cached(open({ ...store, ...faulty }, {}, driver).db)
        .options({ timeout: 1000 })
        .then();
      while (!hang.mock.calls.length) await new Promise(setImmediate);
      await vi.advanceTimersByTimeAsync(1000);
      expect(await read).toBe(100);
    }
  });

  it("keeps a read with relations, until any of its tables changes", async () => {
    const { db } = open();
    const read = db
      .select({ id: accounts.id })
      .from(accounts)
      .where(accounts.id.eq(1))
      .include({ entries: s.hasMany(accounts.id, entries.accountId) })
      .options(minute);
    await read;
    expect(await counted(target, () => read)).toEqual([[{ id: 1, entries: [] }], 0]);
    await db.insert(entries).values({ id: 7, accountId: 1 });
    expect(await read).toEqual([{ id: 1, entries: [{ id: 7, accountId: 1 }] }]);
  });

  it("takes a damaged entry for a miss, and keeps no failure", async () => {
    const { kept, store } = mapStore();
    const { db } = open(store);
    for (const damage of ["{", "null", '{"results":[{}]}']) {
      await cached(db);
      for (const [key, value] of kept) if (value.startsWith("{")) kept.set(key, damage);
      expect(await counted(target, () => cached(db))).toEqual([100, 1]);
    }
    await failure(t.broken(db).options(minute));
    expect(await counted(target, () => codeOf(t.broken(db).options(minute)))).toEqual(["DATABASE_ERROR", 1]);
  });

  it("batches the reads that miss together, however unevenly the store answers", async () => {
    const { store } = mapStore();
    let calls = 0;
    const { db } = open({ ...store, get: (key) => pause((calls++ * 7) % 20).then(() => store.get(key)) });
    await cached(db, 4);
    const readAll = (request = db.forRequest()) => Promise.all(ids.map((id) => cached(request, id)));
    expect(await counted(target, readAll)).toEqual([ids.map(() => 100), target.batches ? 1 : 9]);
    expect((await counted(target, readAll))[1]).toBe(0);
  });

  it("does not make one request wait for another's lookup", async () => {
    const { store } = mapStore();
    let stuck = true;
    const get = vi.fn((key) => (stuck ? t.never() : store.get(key)));
    const { db } = open({ ...store, get });
    const controller = new AbortController();
    const first = codeOf(cached(db.forRequest({ signal: controller.signal })));
    await vi.waitFor(() => expect(get).toHaveBeenCalled(), 20_000);
    stuck = false;
    expect(await cached(db.forRequest())).toBe(100);
    controller.abort();
    expect(await first).toBe("ABORTED");
  });

  it("refuses bad options", async () => {
    const { db, cache } = open();
    for (const bad of [
      { ttl: 0 },
      { ttl: Number.NaN },
      { ttl: "60" },
      {},
      { ttl: 1, tags: "a" },
      { ttl: 1, tags: [1] },
    ]) {
      expect(await codeOf(balanceOf(db, 1).options({ cache: bad as any }))).toBe("INVALID_QUERY");
    }
    expect(await codeOf(cache.invalidate(["a"] as any))).toBe("INVALID_QUERY");
    expect(await codeOf(cached(s.database(target.driver)))).toBe("CONFIGURATION");
  });
});

it("keeps a memory store within its size, by dropping what was used longest ago", () => {
  const store = memoryStore({ maxBytes: 7000 });
  for (const key of "abc") store.put(key, key.repeat(1000), 60);
  store.get("a");
  store.put("d", "d".repeat(1000), 60);
  store.put("c", "c".repeat(4000), 60);
  expect([..."abcd"].filter((key) => store.get(key))).toEqual(["a", "d"]);
});

it("refuses a store that is missing", () => {
  for (const make of [
    () => queryCache(undefined as any),
    () => kvStore(undefined),
    cacheApiStore,
    () => memoryStore({ maxBytes: 0 }),
  ]) {
    expect(make).toThrow(expect.objectContaining({ code: "CONFIGURATION" }));
  }
});
