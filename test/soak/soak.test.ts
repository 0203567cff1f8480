import { database } from "selvedge";
import { autoMigrate } from "selvedge/migrate";
import type { Fault } from "selvedge/testing";
import { expect, test } from "vitest";
import { bookings, events, tickets, users } from "../../examples-workers/src/schema.ts";
import { databaseNames, openDatabase } from "../support/databases.ts";
import { startRuntime } from "./runtime.ts";
import { CONCURRENCY, createTraffic } from "./traffic.ts";

// `npm run soak` sets the mode.
const full = process.env.MODE === "soak";
const REQUESTS = full ? Number(process.env.SOAK_REQUESTS ?? 20_000) : 800;
const ROUNDS = full ? 10 : 2;
const FAILING = 0.02;
/** What the heap may gain after the first half of the rounds. Optimized code takes some; a kept scope takes more. */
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

// D1 is a binding, with no server to inject faults into.
test.for(databaseNames.filter((name) => name !== "d1"))(
  `%s: ${REQUESTS} requests, while clients leave and database calls fail`,
  { timeout: full ? 3_600_000 : 600_000 },
  async (name) => {
    // On PlanetScale, each `begin` whose answer is lost keeps its connection for 20 seconds.
    await using opened = await openDatabase(name, { maxTransactions: CONCURRENCY });
    const server = opened.server!;
    const db = database(opened.driver);
    await autoMigrate(db, [users, events, bookings, tickets]);
    await using runtime = await startRuntime(opened.connection);
    const traffic = await createTraffic(db, runtime);

    const callsBefore = server.requests;
    const probability = FAILING / faults.length;
    const injected = faults.map((fault, index) => server.inject({ ...fault, probability, seed: index + 1 }));
    const memory = [];
    for (let round = 1; round <= ROUNDS; round++) {
      await traffic.send(REQUESTS / ROUNDS, round);
      await eventually(() => runtime.counts().then(({ opened, closed }) => opened - closed)).toBe(0);
      memory.push(await runtime.memory());
      if (full) console.log(`${name}: ${traffic.tally.requests} requests, heap ${mebibytes(memory.at(-1)!.heap)} MiB`);
    }
    const calls = server.requests - callsBefore;
    const failedCalls = injected.reduce((sum, { hits }) => sum + hits, 0);
    server.clearFaults();
    await eventually(() => server.open).toBe(0);

    const { tally } = traffic;
    const writes = await traffic.audit();
    const counts = await runtime.counts();
    const heap = memory.map(({ heap }) => heap);
    if (full) {
      const resident = memory.map(({ resident }) => mebibytes(resident)).join(" ");
      console.log(name, {
        ...tally,
        calls,
        failedCalls,
        writes,
        counts,
        heap: heap.map(mebibytes).join(" "),
        resident,
      });
    }
    expect(counts).toMatchObject({
      closed: counts.opened,
      teardowns: counts.opened,
      failedDisposers: 0,
      unhandled: [],
    });
    // A client may leave before the Worker has seen its request.
    expect(counts.opened).toBeGreaterThanOrEqual(REQUESTS - tally.abandoned);
    expect(heap.at(-1)! - heap[ROUNDS / 2 - 1]!).toBeLessThan(HEAP_ALLOWANCE);

    // The run met what it is about.
    expect(counts.disconnects).toBeGreaterThan(0);
    expect(failedCalls / calls).toBeGreaterThan(FAILING / 2);
    expect(writes.acknowledged).toBeGreaterThan(REQUESTS / 10);
    expect((await runtime.send({ route: "GET /users/me", token: "token-1" })).status).toBe(200);
  },
);
