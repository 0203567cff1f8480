import { add, and, coalesce, type Handle, multiply, type Row, SelvedgeError, scalar, select, subtract } from "selvedge";
import { bookings, events, tickets } from "./schema.ts";

export const HOLD_MINUTES = 15;

type Booking = Row<typeof bookings>;
type Order = Pick<Booking, "userId" | "eventId" | "seats"> & { id?: string | undefined };

/** A write with `expectRows()` found another number of rows, and its whole batch was undone. */
const guardFailed = (error: unknown) => error instanceof SelvedgeError && error.code === "ROW_COUNT_MISMATCH";

/** Takes the seats and records the booking, or does neither and gives `undefined`. */
export async function holdSeats(db: Handle, order: Order): Promise<Booking | undefined> {
  const theEvent = events.id.eq(order.eventId);
  const total = select({ total: multiply(events.price, order.seats) })
    .from(events)
    .where(theEvent);
  try {
    const [, [booking]] = await db.batch([
      db
        .update(events)
        .set({ seatsLeft: subtract(events.seatsLeft, order.seats) })
        .where(theEvent)
        .where(events.seatsLeft.gte(order.seats))
        .expectRows(1),
      db
        .insert(bookings)
        // The update has found the event, so the subquery is never NULL.
        .values({ ...order, total: coalesce(scalar(total), "0") })
        .returning(),
    ]);
    return booking;
  } catch (error) {
    if (guardFailed(error)) return undefined;
    throw error;
  }
}

/** Deletes a booking and gives its seats back. False if it has changed since it was read. */
export async function release(db: Handle, { id, eventId, seats, status }: Booking): Promise<boolean> {
  try {
    // The event goes first, as in holdSeats, so that the two never deadlock.
    await db.batch([
      db
        .update(events)
        .set({ seatsLeft: add(events.seatsLeft, seats) })
        .where(events.id.eq(eventId)),
      db
        .delete(bookings)
        .where(and(bookings.id.eq(id), bookings.eventId.eq(eventId), bookings.seats.eq(seats)))
        .where(bookings.status.eq(status))
        .expectRows(1),
    ]);
    return true;
  } catch (error) {
    if (guardFailed(error)) return false;
    throw error;
  }
}

/** Releases the oldest holds that were not confirmed in time. The limit keeps a run within a Worker's subrequests. */
export async function releaseExpiredHolds(db: Handle, now: number): Promise<void> {
  const expired = await db
    .select()
    .from(bookings)
    .where(and(bookings.status.eq("held"), bookings.createdAt.lt(new Date(now - HOLD_MINUTES * 60_000))))
    .orderBy(bookings.createdAt)
    .limit(10);
  for (const booking of expired) await release(db, booking);
}

/** Gives a confirmed booking a ticket for each seat. A queue may deliver twice, and the second time adds nothing. */
export async function issueTickets(db: Handle, bookingId: string): Promise<void> {
  const booking = await db.select().from(bookings).where(bookings.id.eq(bookingId)).first();
  if (booking?.status !== "confirmed") return;
  await db
    .insert(tickets)
    .values(Array.from({ length: booking.seats }, (_, index) => ({ bookingId, number: index + 1 })))
    .onConflict(tickets.bookingId, tickets.number)
    .doNothing();
}
