import { database } from "selvedge";
import { d1 } from "selvedge/d1";
import { autoMigrate } from "selvedge/migrate";
import type { Fault } from "selvedge/testing";
import { expect, test } from "vitest";
import { bookings, events, tickets, users } from "../../examples-workers/src/schema.ts";
import { databaseNames, type OpenDatabase, openDatabase } from "../support/databases.ts";
import { type Runtime, startRuntime } from "./runtime.ts";
import { CONCURRENCY, createTraffic } from "./traffic.ts";

// `npm run soak` sets the mode.
const full = process.env.MODE === "soak";
const REQUESTS = full ? Number(process.env.SOAK_REQUESTS ?? 20_000) : 800;
const ROUNDS = full ? 20 : 2;
const FAILING = 0.02;
/** The heap is read once early and once at the end, because reading it collects garbage and so lowers the resident size. */
const WARM = Math.ceil(ROUNDS / 5);
/** What the heap may gain from then on. Optimized code takes some; a kept scope takes more. */
const HEAP_ALLOWANCE = 512 * 1024;

const faults: Fault[] = [
  { type: "reset" },
  { type: "reset", when: "after" },
  { type: "truncate" },
  { type: "garbage" },
  { type: "status", status: 429, retryAfter: 1 },
  { type: "status", status: 500, when: "after" },
  { type: "status", status: 503 },
];

const eventually = (read: () => unknown) => expect.poll(read, { timeout: 90_000, interval: 100 });
const mebibytes = (bytes: number) => (bytes / 2 ** 20).toFixed(2);

/** Makes some calls fail, and returns what ends that and counts them. */
async function injectFaults(server: OpenDatabase["server"], runtime: Runtime) {
  if (!server) {
    await runtime.send({ route: `GET /failing?${FAILING}` });
    return async () => {
      await runtime.send({ route: "GET /failing?0" });
      return (await runtime.counts()).d1;
    };
  }
  const before = server.requests;
  const probability = FAILING / faults.length;
  const injected = faults.map((fault, index) => server.inject({ ...fault, probability, seed: index + 1 }));
  return async () => {
    const counted = { calls: server.requests - before, failedCalls: injected.reduce((sum, { hits }) => sum + hits, 0) };
    server.clearFaults();
    await eventually(() => server.open).toBe(0);
    return counted;
  };
}

test.for(databaseNames)(
  `%s: ${REQUESTS} requests, while clients leave and database calls fail`,
  { timeout: full ? 3_600_000 : 600_000 },
  async (name) => {
    // On PlanetScale, each `begin` whose answer is lost keeps its connection for 20 seconds.
    await using opened = name === "d1" ? undefined : await openDatabase(name, { maxTransactions: CONCURRENCY });
    await using runtime = await startRuntime(opened?.connection);
    const db = database(opened?.driver ?? d1(await runtime.d1()));
    await autoMigrate(db, [users, events, bookings, tickets]);
    const traffic = await createTraffic(db, runtime);
    const { tally } = traffic;

    const endFaults = await injectFaults(opened?.server, runtime);
    const heap: number[] = [];
    const resident: number[] = [];
    for (let round = 1; round <= ROUNDS; round++) {
      await traffic.send(REQUESTS / ROUNDS, round);
      await eventually(() => runtime.counts().then(({ opened, closed }) => opened - closed)).toBe(0);
      resident.push(runtime.residentSize());
      if (round === WARM || round === ROUNDS) heap.push(await runtime.heapSize());
      if (full) console.log(`${name}: ${tally.requests} requests, resident ${mebibytes(resident.at(-1)!)} MiB`);
    }
    const { calls, failedCalls } = await endFaults();

    const writes = await traffic.audit();
    const counts = await runtime.counts();
    if (full) {
      const peaks = [0, 1, 2, 3].map((n) => Math.max(...resident.slice((n * ROUNDS) / 4, ((n + 1) * ROUNDS) / 4)));
      const memory = { heap: heap.map(mebibytes).join(" "), residentPeakByQuarter: peaks.map(mebibytes).join(" ") };
      console.log(name, { ...tally, calls, failedCalls, writes, counts, ...memory });
    }
    expect(counts).toMatchObject({
      closed: counts.opened,
      teardowns: counts.opened,
      failedDisposers: 0,
      unhandled: [],
    });
    // A client may leave before the Worker has seen its request.
    expect(counts.opened).toBeGreaterThanOrEqual(REQUESTS - tally.abandoned);
    expect(heap[1]! - heap[0]!).toBeLessThan(HEAP_ALLOWANCE);

    // The run met what it is about.
    expect(counts.disconnects).toBeGreaterThan(0);
    expect(failedCalls / calls).toBeGreaterThan(FAILING / 2);
    expect(writes.acknowledged).toBeGreaterThan(REQUESTS / 10);
    expect((await runtime.send({ route: "GET /users/me", token: "token-1" })).status).toBe(200);
  },
);
