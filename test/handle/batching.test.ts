import fc from "fast-check";
import { database, type Handle, hasMany, SelvedgeError, sql } from "selvedge";
import { expect, it } from "vitest";
import * as t from "./support.ts";
import { accounts, balanceOf, broken, codeOf, counted, entries, ids, setBalance, watched } from "./support.ts";

t.withAccounts((target) => {
  const { batches } = target;
  const open = () => database(target.driver).forRequest();
  const readAll = (db: Handle) => Promise.all(ids.map((id) => balanceOf(db, id)));

  it("sends reads that start together in one round trip, where the database has a batch", async () => {
    const request = open();
    expect(await counted(target, () => readAll(request))).toEqual([ids.map(() => 100), batches ? 1 : 10]);
    expect(request.stats).toMatchObject({ queries: 10, roundTrips: batches ? 1 : 10 });
  });

  it("gathers reads from async functions of unequal depth, level by level", async () => {
    const request = open();
    const deep = async (id: number, depth: number): Promise<number> =>
      depth ? await deep(id, await Promise.resolve(depth - 1)) : balanceOf(request, id);
    const [, trips] = await counted(target, () =>
      Promise.all(ids.map(async (id) => (await deep(id, id % 5)) + (await balanceOf(request, id)))),
    );
    expect(trips).toBe(batches ? 2 : 20);
  });

  it("sends without a timer", async () => {
    const { driver, calls } = watched(target.driver);
    const answer = balanceOf(database(driver).forRequest(), 1).then();
    for (let turn = 0; turn < 100; turn++) await undefined;
    expect(calls).toHaveLength(1);
    await answer;
  });

  it("sends identical reads once, and gives each caller rows of its own", async () => {
    const { driver, calls } = watched(target.driver);
    const row = { photo: new Uint8Array([1]), profile: { tags: ["a"] } };
    await database(target.driver).update(accounts).set(row).allRows();
    const read = database(driver).forRequest().select().from(accounts).where(accounts.id.eq(1)).one();
    const [first, second] = await Promise.all([read, read]);
    first.balance = 0;
    first.photo![0] = 9;
    first.profile!.tags.push("b");
    expect(second).toEqual({ id: 1, balance: 100, ...row });
    expect(calls.flatMap((call) => call.sql)).toHaveLength(1);
  });

  it("does not merge reads whose answers may differ", async () => {
    const request = open();
    const random = target.family === "mysql" ? sql`rand()` : sql`random()`;
    const built = request.select({ n: random }).scalar();
    const raw = request.execute(sql`select ${random} as n`, { readOnly: true });
    const [a, b, c, d] = await Promise.all([built, built, raw, raw]);
    expect(a).not.toEqual(b);
    expect(c.rows).not.toEqual(d.rows);
  });

  it("treats a raw read with two columns of one name alike, alone or not", async () => {
    const request = open();
    const raw = (n: number) => codeOf(request.execute(sql`select 1 as a, ${n} as a`, { readOnly: true }));
    expect(await Promise.all([raw(2), raw(3)])).toEqual(["DECODE_FAILED", "DECODE_FAILED"]);
  });

  it("fails only the caller whose read failed, and finds it in few round trips", async () => {
    const request = open();
    const many = Array.from({ length: 63 }, (_, i) =>
      request.select().from(accounts).where(accounts.id.gt(-i)).count(),
    );
    const [answers, trips] = await counted(target, () => Promise.all([...many, codeOf(broken(request))]));
    expect(answers).toEqual([...many.map(() => 10), "DATABASE_ERROR"]);
    // Over a socket, each of the six batches that fail is followed by a rollback.
    expect(trips).toBeLessThanOrEqual(batches ? (/pg|mysql2/.test(target.name) ? 19 : 13) : 64);
  });

  it("does not fail the others when the database stops one read for its time", async () => {
    const { driver } = watched(target.driver, (send, call) =>
      call.sql.some((text) => text.includes("entries")) ? Promise.reject(new SelvedgeError("TIMEOUT", "")) : send(),
    );
    const request = database(driver).forRequest();
    expect(await Promise.all([balanceOf(request, 1), codeOf(request.select().from(entries))])).toEqual([
      100,
      "TIMEOUT",
    ]);
  });

  it("keeps the order of reads and writes, and each write to itself", async () => {
    const request = open();
    const answers = await Promise.all([
      balanceOf(request, 1),
      setBalance(request, 1, 1),
      codeOf(request.insert(accounts).values({ id: 1, balance: 0 })),
      balanceOf(request, 1),
      setBalance(request, 1, 2),
      balanceOf(request, 1),
    ]);
    expect(answers).toEqual([100, { rowCount: 1 }, "UNIQUE_VIOLATION", 1, { rowCount: 1 }, 2]);
  });

  it("holds a read behind a write, even when one between them gave up", async () => {
    const gate = Promise.withResolvers<void>();
    const { driver } = watched(target.driver, async (send, call) => {
      if (call.sql[0]!.startsWith("update")) await gate.promise;
      return send();
    });
    const request = database(driver).forRequest();
    const write = setBalance(request, 1, 5).then();
    const impatient = await t.failure(setBalance(request, 1, 6).options({ timeout: 1 }));
    expect(impatient).toMatchObject({ code: "TIMEOUT", outcomeUnknown: false });
    const read = balanceOf(request, 1).then();
    await balanceOf(database(target.driver), 1);
    gate.resolve();
    expect(await Promise.all([write, read])).toEqual([{ rowCount: 1 }, 5]);
  });

  it("splits at the size limits, and bounds what is under way", async () => {
    let underWay = 0;
    let most = 0;
    const { driver, calls } = watched(target.driver, (send) => {
      most = Math.max(most, ++underWay);
      return send().finally(() => underWay--);
    });
    const read = (db: Handle, length: number) =>
      Promise.all(Array.from({ length }, (_, i) => db.select().from(accounts).where(accounts.id.gt(-i)).count()));
    expect(new Set(await read(database(driver).forRequest(), 150))).toEqual(new Set([10]));
    expect(calls.map((call) => call.sql.length)).toEqual(batches ? [100, 50] : Array(150).fill(1));
    calls.length = 0;
    await read(database({ ...driver, limits: { ...driver.limits, requestBytes: 700 } }).forRequest(), 40);
    expect(Math.max(...calls.map((call) => call.sql.length))).toBeLessThan(5);
    expect(most).toBe(6);
  });

  it("batches reads with relations, and otherwise sends one level's statements at once", async () => {
    const started: number[] = [];
    let answered = 0;
    const { driver } = watched(target.driver, (send) => {
      started.push(answered);
      return send().finally(() => answered++);
    });
    const request = database(driver).forRequest();
    // MySQL loads a limited relation by keys.
    const related = hasMany(accounts.id, entries.accountId).orderBy(entries.id).limit(5);
    const tree = request
      .select()
      .from(accounts)
      .include({ all: related, some: related.where(entries.id.gt(1)) });
    const [rows] = await Promise.all([tree, tree]);
    expect(rows[0]).toMatchObject({ all: [], some: [] });
    expect(started).toEqual(target.family !== "mysql" ? [0] : batches ? [0, 1] : [0, 1, 1]);
  });

  it("lets a query opt out", async () => {
    const { driver, calls } = watched(target.driver);
    const request = database(driver).forRequest();
    await Promise.all([balanceOf(request, 1), balanceOf(request, 2).options({ batch: false })]);
    expect(calls).toHaveLength(2);
  });

  it("never shares a batch between two requests, or on the database itself", async () => {
    const db = database(target.driver);
    const handles = [db.forRequest(), db.forRequest(), db, db];
    expect((await counted(target, () => Promise.all(handles.map((one) => balanceOf(one, 1)))))[1]).toBe(4);
  });

  it("cancels one read of a batch without the others", async () => {
    const controller = new AbortController();
    const { driver } = watched(target.driver, (send) => {
      controller.abort();
      return send();
    });
    const request = database(driver).forRequest();
    const cancelled = [1, 2].map((id) => codeOf(balanceOf(request, id).options({ signal: controller.signal })));
    expect(await Promise.all([...cancelled, balanceOf(request, 1)])).toEqual(["ABORTED", "ABORTED", 100]);
  });

  it("runs locking reads beside others, or refuses them", async () => {
    const request = open();
    const locking = request.select({ id: accounts.id }).from(accounts).where(accounts.id.eq(1)).lock("update");
    const both = Promise.all([locking, request.batch([locking, balanceOf(request, 2)])]);
    if (target.family === "sqlite") expect(await codeOf(both)).toBe("UNSUPPORTED");
    else expect(await both).toEqual([[{ id: 1 }], [[{ id: 1 }], 100]]);
  });

  it("gives the answers of running one by one, with failures and writes mixed in", async () => {
    const add = (db: Handle, id: number, n: number) =>
      db
        .update(accounts)
        .set({ balance: sql`${accounts.balance} * 2 + ${n}` })
        .where(accounts.id.eq(id));
    const kinds: ((db: Handle, id: number, n: number) => PromiseLike<unknown>)[] = [
      balanceOf,
      balanceOf,
      (db, id) => db.select().from(accounts).where(accounts.id.lte(id)).orderBy(accounts.id),
      (db, id) => balanceOf(db, id).options({ batch: false }),
      (db, id) => balanceOf(db, id).options({ primary: true }),
      (db) => db.select().from(entries).count(),
      (db) => db.select().from(entries).one(),
      (db, id) => db.execute(sql`select balance from accounts where id = ${id}`, { readOnly: true }),
      (db, id, n) => db.batch([balanceOf(db, id), balanceOf(db, n)]),
      (db, id) => db.batch([balanceOf(db, id), broken(db)]),
      broken,
      add,
      (db, id, n) => db.insert(entries).values({ id: n, accountId: id }),
      (db, id) => db.delete(accounts).where(accounts.id.eq(id)).returning({ balance: accounts.balance }),
      (db, id, n) => db.batch([add(db, id, n), db.delete(entries).where(entries.id.eq(n)).expectRows(1)]),
    ];
    const small = fc.integer({ min: 1, max: 3 });
    const steps = fc.array(fc.tuple(fc.nat(kinds.length - 1), small, small), { minLength: 4, maxLength: 14 });
    const outcome = (work: PromiseLike<unknown>) => Promise.resolve(work).catch((error) => error.code);
    const state = (db: Handle) =>
      db.batch([db.select().from(accounts).orderBy(accounts.id), db.select().from(entries).orderBy(entries.id)]);
    const db = database(target.driver);
    await fc.assert(
      fc.asyncProperty(steps, async (list) => {
        await t.reset(target.driver);
        const expected = [];
        for (const [kind, id, n] of list) expected.push(await outcome(kinds[kind]!(db, id, n)));
        expected.push(await state(db));
        await t.reset(target.driver);
        const request = db.forRequest();
        const started = list.map(([kind, id, n]) => outcome(kinds[kind]!(request, id, n)));
        expect(await Promise.all([...started, state(request)])).toEqual(expected);
      }),
      { seed: 5, numRuns: 25 },
    );
  });
});
