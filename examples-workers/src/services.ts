import { HTTPException } from "hono/http-exception";
import { database, pick, productionPreset, tenant } from "selvedge";
import { container, environment, logger, request, scoped, signal, singleton } from "selvedge/container";
import { type DatabaseEnv, driverFor } from "./driver.ts";
import { bookings, users } from "./schema.ts";
import { hashToken } from "./tokens.ts";

export interface TicketJob {
  bookingId: string;
}

export interface Env extends DatabaseEnv {
  TICKETS: { send(job: TicketJob): Promise<unknown> };
}

const env = environment<Env>();

/** Made once per isolate. It keeps nothing about any request. */
const primary = singleton("primary", { env, logger }, ({ env, logger }) => {
  const driver = driverFor(env);
  logger.info("init", { driver: driver.name });
  return database(driver, productionPreset());
});

/** One invocation's handle: it batches reads that start together, and counts what they cost. */
export const db = scoped("db", { primary, signal }, ({ primary, signal }) => primary.forRequest({ signal }));

/** Whoever the request's bearer token belongs to. */
export const user = scoped("user", { db, request }, async ({ db, request }) => {
  const token = /^Bearer (\S+)$/i.exec(request.headers.get("authorization") ?? "")?.[1];
  const profiles = db.select(pick(users, "id", "name", "email")).from(users);
  const found = token && (await profiles.where(users.tokenHash.eq(await hashToken(token))).first());
  if (!found) throw new HTTPException(401, { message: "Send the token from POST /users as a bearer token." });
  return found;
});

/** A handle on which other users' bookings do not exist, so no route can forget to filter them. */
export const userDb = scoped("userDb", { primary, signal, user }, ({ primary, signal, user }) =>
  primary.forRequest({ signal, filters: [tenant(bookings.userId, user.id)] }),
);

/** Writes one line as the request is torn down, after the response has gone. */
export const accessLog = scoped("accessLog", { request, logger }, ({ request, logger }) => ({
  [Symbol.dispose]: () => logger.info("teardown", { method: request.method, path: new URL(request.url).pathname }),
}));

export const app = container({ services: [db, userDb, accessLog] });
