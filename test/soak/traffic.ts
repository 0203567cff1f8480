import fc from "fast-check";
import type { Database } from "selvedge";
import { expect } from "vitest";
import { bookings, events, users } from "../../examples-workers/src/schema.ts";
import { hashToken } from "../../examples-workers/src/tokens.ts";
import type { Answer, Call, Runtime } from "./runtime.ts";

export const CONCURRENCY = 64;
const SEATS = 1_000_000;
const show = { startsAt: "2099-01-01T00:00:00.000Z", price: "19.99" };

/** What a client was told of a write. */
type Told = "done" | "not done" | "unknown";

interface Customer {
  readonly id: number;
  readonly token: string;
  /** The latest booking that was acknowledged. */
  booking?: string;
}

interface Visit extends Call {
  /** Checks an answer other than 503. */
  check(answer: Answer): void;
  /** The id or title by which the row of a write can be found. */
  readonly writes?: string;
}

/** Customers of the box office, each with one request under way, and a ledger of what they were told. */
export async function createTraffic(db: Database, runtime: Runtime) {
  const customers: Customer[] = Array.from({ length: CONCURRENCY }, (_, i) => ({ id: i + 1, token: `token-${i + 1}` }));
  const profile = ({ id }: Customer) => ({ name: `Customer ${id}`, email: `${id}@example.com` });
  const accounts = customers.map(async (one) => ({ ...profile(one), tokenHash: await hashToken(one.token) }));
  await db.insert(users).values(await Promise.all(accounts));
  const startsAt = new Date(show.startsAt);
  await db
    .insert(events)
    .values(customers.map(({ id }) => ({ ...show, startsAt, organizerId: id, title: "On sale", seatsLeft: SEATS })));

  const ledger = new Map<string, { told: Told; owner: number }>();
  const tally = { requests: 0, abandoned: 0, answered: 0, unavailable: 0 };
  let usualMs = 10;

  function plan(me: Customer, kind: number, other: Customer): Visit {
    if (kind < 20) {
      const body = { id: crypto.randomUUID(), eventId: other.id, seats: 1 + (kind % 4) };
      const check = (answer: Answer) => {
        expect(answer).toMatchObject({ status: 201, body: { ...body, userId: me.id } });
        me.booking = body.id;
      };
      return { route: "POST /bookings", body, writes: body.id, check };
    }
    if (kind < 35) {
      // No key stands in the way of a second row, so a write that is sent twice shows.
      const title = crypto.randomUUID();
      const check = (answer: Answer) =>
        expect(answer).toMatchObject({ status: 201, body: { title, organizerId: me.id } });
      return { route: "POST /events", body: { ...show, title, seatsLeft: SEATS }, writes: title, check };
    }
    if (kind < 50) {
      const check = ({ status, body }: Answer) => {
        expect(status).toBe(200);
        expect(body.rows.filter((booking: any) => booking.userId !== me.id)).toEqual([]);
        if (me.booking) expect(body.rows).not.toEqual([]);
      };
      return { route: "GET /bookings", check };
    }
    const owner = kind < 65 ? me : other;
    const id = owner.booking;
    if (kind < 80 && id) {
      const expected = owner === me ? { status: 200, body: { id, userId: me.id } } : { status: 404 };
      return { route: `GET /bookings/${id}`, check: (answer) => expect(answer).toMatchObject(expected) };
    }
    const expected = { status: 200, body: { id: me.id, ...profile(me) } };
    return { route: "GET /users/me", check: (answer) => expect(answer).toEqual(expected) };
  }

  async function visit(me: Customer, [kind, other, patience]: [number, number, number]): Promise<void> {
    const { check, writes, ...rest } = plan(me, kind, customers[other]!);
    const call = { ...rest, token: me.token };
    const entry = { told: "unknown" as Told, owner: me.id };
    if (writes) ledger.set(writes, entry);
    if (++tally.requests % 20 === 0) {
      tally.abandoned++;
      return runtime.abandon(call, (usualMs * patience) / 100);
    }
    const began = performance.now();
    const answer = await runtime.send(call);
    usualMs += (performance.now() - began - usualMs) / 50;
    if (answer.status === 503) {
      tally.unavailable++;
      if (!answer.body.outcomeUnknown) entry.told = "not done";
    } else {
      check(answer);
      tally.answered++;
      entry.told = "done";
    }
  }

  return {
    tally,

    /** Sends this many requests, and leaves every twentieth at some point before its answer is due. */
    async send(requests: number, seed: number): Promise<void> {
      const draws = fc.noBias(fc.tuple(fc.nat(99), fc.nat(CONCURRENCY - 1), fc.nat(80)));
      const queue = fc.sample(draws, { numRuns: requests, seed }).values();
      await Promise.all(
        customers.map(async (me) => {
          for (const draw of queue) await visit(me, draw);
        }),
      );
    },

    /** Holds the database against the ledger, and counts the writes by what their clients were told. */
    async audit() {
      const [booked, announced] = [await db.select().from(bookings), await db.select().from(events)];
      const rows = [
        ...booked.map(({ id, userId }) => ({ key: id, owner: userId })),
        ...announced.flatMap(({ title, organizerId }) =>
          title === "On sale" ? [] : { key: title, owner: organizerId },
        ),
      ];
      expect(rows.filter(({ key, owner }) => ledger.get(key)?.owner !== owner)).toEqual([]);
      const stored = Map.groupBy(rows, ({ key }) => key);
      const writes = [...ledger].map(([key, { told }]) => ({ key, told, copies: stored.get(key)?.length ?? 0 }));
      const allowed = { done: [1], "not done": [0], unknown: [0, 1] };
      expect(writes.filter(({ told, copies }) => !allowed[told].includes(copies))).toEqual([]);

      // A booking is a batch of two writes, so seats go missing if it is ever applied in part.
      const byEvent = Map.groupBy(booked, ({ eventId }) => eventId);
      const sold = (id: number) => byEvent.get(id)?.reduce((sum, { seats }) => sum + seats, 0) ?? 0;
      expect(announced.filter(({ id, seatsLeft }) => seatsLeft + sold(id) !== SEATS)).toEqual([]);

      const count = (told: Told) => writes.filter((write) => write.told === told).length;
      const unknownApplied = writes.filter(({ told, copies }) => told === "unknown" && copies).length;
      return { acknowledged: count("done"), refused: count("not done"), unknown: count("unknown"), unknownApplied };
    },
  };
}
