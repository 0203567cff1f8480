import { database, type RequestHandle, SelvedgeError, sql } from "selvedge";
import { describe, expect, test } from "vitest";
import { type FaultCase, faults, onSocket } from "./faults.ts";
import { credits, type DriverName, debits, eachDriver, eventually, type Rigs } from "./rig.ts";

type Work = (db: RequestHandle<any>) => PromiseLike<unknown>;

/** One request of an operation, for a fault to strike. */
interface Moment {
  readonly name: string;
  readonly work: Work;
  readonly match: RegExp | undefined;
  /** The debits and credits that the whole operation makes. */
  readonly rows: number[];
  /** This request makes the writes last. */
  readonly commits?: boolean;
  /** It continues a stream or a transaction, which can expire. */
  readonly continues?: boolean;
  /** Its answer holds the only handle on the transaction, so that without it only the server can end that. */
  readonly carriesHandle?: boolean;
  readonly socket?: boolean;
  readonly upgrade?: boolean;
}

const one = { amount: 1 };
const read: Work = (db) => db.select().from(debits);
const write: Work = (db) => db.insert(debits).values(one);
const batch: Work = (db) => db.batch([db.insert(debits).values(one), db.insert(credits).values(one)]);
const transaction = (db: RequestHandle<any>, last = () => {}) =>
  db.transaction(async (tx) => {
    await tx.insert(debits).values(one);
    await tx.insert(credits).values(one);
    last();
  });

const DEBIT = /insert into .debits/;
const CREDIT = /insert into .credits/;
const interactive = (name: DriverName) => name !== "neon" && name !== "neon/fetch";

function stepsOf(driver: DriverName, operation: string, work: Work): Moment[] {
  const libsql = driver === "libsql";
  const socket = driver === "neon/websocket";
  const step = (name: string, match: RegExp | undefined, traits: Partial<Moment>): Moment => ({
    name: `${operation}, at its ${name}`,
    work,
    match,
    rows: [1, 1],
    socket,
    ...traits,
  });
  return [
    ...(socket ? [step("WebSocket upgrade", undefined, { upgrade: true })] : []),
    // libSQL sends BEGIN with the first statement, and a new baton with each answer.
    ...(libsql ? [] : [step("begin", /^begin/i, { carriesHandle: true })]),
    step("first write", DEBIT, { continues: !libsql, carriesHandle: libsql }),
    step("second write", CREDIT, { continues: true, carriesHandle: libsql }),
    step("commit", /^commit/i, { continues: true, commits: true }),
  ];
}

const momentsOf = (driver: DriverName): Moment[] => [
  { name: "a read", work: read, match: /^select/, rows: [0, 0] },
  { name: "a write", work: write, match: DEBIT, rows: [1, 0], commits: true },
  ...(driver === "planetscale"
    ? stepsOf(driver, "a batch", batch)
    : [{ name: "a batch", work: batch, match: CREDIT, rows: [1, 1], commits: true }]),
  ...(interactive(driver) ? stepsOf(driver, "a transaction", transaction) : []),
];

async function checkCell(rigs: Rigs, moment: Moment, given: FaultCase): Promise<void> {
  const { fault, code, runs, refuses, retryAfter } = moment.socket ? onSocket(given) : given;
  const { db, server, rows, strike } = moment.carriesHandle && runs ? rigs.hasty : rigs.patient;
  const applied = moment.commits && runs ? moment.rows : [0, 0];
  // Node's WebSocket asks once more after a 401.
  const times = moment.upgrade && given.code === "AUTHENTICATION" ? 2 : 1;
  const { hits, error } = await strike(
    { ...fault, match: moment.match, times },
    (signal) => moment.work(db.forRequest({ signal })),
    async () => !(moment.commits && runs) || `${await rows()}` === `${applied}`,
  );
  if (fault.type === "expire" && !moment.continues) {
    // There is no stream yet that could have expired.
    expect([hits, error, await rows()]).toEqual([0, undefined, moment.rows]);
    return;
  }
  expect(error).toBeInstanceOf(SelvedgeError);
  expect({ hits, code: error!.code, retryAfter: error!.retryAfter, unknown: !!error!.outcomeUnknown }).toEqual({
    hits: times,
    code,
    retryAfter,
    unknown: !!moment.commits && !refuses,
  });
  await eventually(() => server.open).toBe(0);
  expect(await rows()).toEqual(applied);

  await moment.work(db.forRequest());
  expect(await rows()).toEqual(applied.map((count, index) => count + moment.rows[index]!));
}

eachDriver((rigs) => {
  describe.each(momentsOf(rigs.name))("$name", (moment) => {
    // No pattern selects an upgrade, so an expiry would pass it by and strike the first write, which has its own test.
    const possible = faults.filter(({ fault }) => !(moment.upgrade && fault.type === "expire"));
    test.each(possible)("$name", (fault) => checkCell(rigs, moment, fault));
  });

  const passing = faults.filter(({ code }) => code === "NETWORK" || code === "UNAVAILABLE");
  test.each(passing)("by default a read is tried again after $name, and a write is not", async ({ fault, runs }) => {
    const { driver, rows, strike } = rigs.patient;
    const db = database(driver).forRequest();
    expect(await strike(fault, () => read(db))).toEqual({ hits: 1, error: undefined });
    expect(await strike(fault, () => write(db))).toEqual({ hits: 1, error: expect.any(SelvedgeError) });
    expect(await rows()).toEqual([runs ? 1 : 0, 0]);
  });

  test("an answer that is too large leaves a write in doubt, but not a read", async () => {
    const { db, strike } = rigs.patient;
    const tooLarge = { type: "status", status: 507, when: "after", match: "debits" } as const;
    const readBoth: Work = (db) => db.batch([db.select().from(debits), db.select().from(credits)]);
    const errorOf = async (work: Work) => (await strike(tooLarge, () => work(db.forRequest()))).error;
    for (const work of [read, readBoth]) {
      expect(await errorOf(work).then((error) => [error?.code, error?.outcomeUnknown])).toEqual([
        "LIMIT_EXCEEDED",
        undefined,
      ]);
    }
    expect(await errorOf(write)).toMatchObject({
      code: "LIMIT_EXCEEDED",
      outcomeUnknown: true,
      message: expect.stringContaining("may or may not have been applied"),
    });
  });

  if (rigs.name.startsWith("neon")) {
    test("a read of the catalog that loses to a drop is a conflict, and so is tried again", async () => {
      const { driver, server } = rigs.patient;
      const lost = sql`do $$ begin raise 'cache lookup failed for index 1' using errcode = 'XX000'; end $$`;
      const before = server.requests;
      await expect(database(driver).execute(lost, { readOnly: true })).rejects.toMatchObject({ code: "CONFLICT" });
      expect(server.requests - before).toBe(3);
    });
  }

  test("the timeout option ends a hang", async () => {
    const { driver, server } = rigs.patient;
    const db = database(driver, { timeout: 200 }).forRequest();
    const hang = server.inject({ type: "hang", match: /debits/, probability: 1 });
    for (const work of [read, write, batch, ...(interactive(rigs.name) ? [transaction] : [])]) {
      await expect(work(db)).rejects.toMatchObject({ code: "TIMEOUT" });
    }
    hang.remove();
  });

  if (!interactive(rigs.name)) {
    test("a transaction is refused before anything is sent", async () => {
      const { db, server } = rigs.patient;
      const before = server.requests;
      await expect(transaction(db.forRequest())).rejects.toMatchObject({ code: "UNSUPPORTED" });
      expect(server.requests).toBe(before);
    });
    return;
  }

  test.each(faults)("a transaction, at its rollback, keeps its own error after $name", async ({ fault, runs }) => {
    // A rollback that never arrives leaves the transaction to the server.
    const { db, server, rows, strike } = runs ? rigs.patient : rigs.hasty;
    const own = new Error("The callback's own");
    const outcome = await strike({ ...fault, match: /^rollback/i }, () =>
      transaction(db.forRequest(), () => {
        throw own;
      }),
    );
    expect(outcome).toEqual({ hits: 1, error: own });
    await eventually(() => server.open).toBe(0);
    expect(await rows()).toEqual([0, 0]);
  });

  test.each(faults)("a transaction that swallows $name cannot go on or commit", async ({ fault, runs }) => {
    const { db, server, rows, strike } = runs && rigs.name === "libsql" ? rigs.hasty : rigs.patient;
    const { hits, error } = await strike({ ...fault, match: CREDIT }, (signal) =>
      db.transaction(async (tx) => {
        await tx.insert(debits).values(one);
        await tx.transaction((inner) => inner.insert(credits).values(one).options({ signal })).catch(() => {});
        await Promise.resolve(tx.insert(debits).values(one)).catch(() => {});
      }),
    );
    expect([hits, error?.code, !!error?.outcomeUnknown]).toEqual([1, "TRANSACTION_CLOSED", false]);
    await eventually(() => server.open).toBe(0);
    expect(await rows()).toEqual([0, 0]);
  });
});
