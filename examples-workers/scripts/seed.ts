import type { Handle } from "selvedge";
import { events, users } from "../src/schema.ts";
import { hashToken } from "../src/tokens.ts";

const inDays = (days: number) => new Date(new Date().setUTCHours(19, 30, 0, 0) + days * 86_400_000);

/** Adds a few events to a database that has no users yet. */
export async function seed(db: Handle): Promise<void> {
  if (await db.select().from(users).exists()) return;
  // Nobody learns this token, so the sample data opens no account.
  const tokenHash = await hashToken(crypto.randomUUID());
  await db.insert(users).values({ name: "Sample Hall", email: "hall@example.com", tokenHash });
  const organizerId = await db.select({ id: users.id }).from(users).where(users.tokenHash.eq(tokenHash)).scalar();
  await db.insert(events).values([
    { organizerId, title: "String quartets by candlelight", startsAt: inDays(30), price: "24.50", seatsLeft: 120 },
    { organizerId, title: "Weaving for beginners", startsAt: inDays(45), price: "60.00", seatsLeft: 8 },
    { organizerId, title: "Silent films with live piano", startsAt: inDays(60), price: "12.00", seatsLeft: 0 },
    { organizerId, title: "Open stage", startsAt: inDays(90), price: "0.00", seatsLeft: 75 },
  ]);
}
