import { Hono } from "hono";
import { and, type Handle, insertValidator, keysetPage, pick, updateValidator } from "selvedge";
import { inject } from "selvedge/hono";
import { body, notFound } from "../http.ts";
import { eventOrganizer, events, users } from "../schema.ts";
import { db, user } from "../services.ts";

const ID = "/:id{[0-9]{1,9}}";
const newEvent = insertValidator(events, { omit: ["id", "organizerId"] });
const changes = updateValidator(events, { pick: ["title", "startsAt", "price"] });
const organizedBy = (userId: number, id: string) => and(events.id.eq(Number(id)), events.organizerId.eq(userId));

export const listEvents = (db: Handle) =>
  db
    .select()
    .from(events)
    .include({ organizer: eventOrganizer.select(pick(users, "name")) })
    .orderBy(events.startsAt);

export const eventRoutes = new Hono()
  .use(inject({ db }))
  .get("/", async (c) => {
    const [page, total] = await Promise.all([
      keysetPage(listEvents(c.var.db), { size: 20, cursor: c.req.query("cursor") }),
      c.var.db.select().from(events).count(),
    ]);
    return c.json({ ...page, total });
  })
  .get(ID, async (c) => {
    const found = listEvents(c.var.db).where(events.id.eq(Number(c.req.param("id"))));
    return c.json(await found.one());
  })
  .post("/", inject({ user }), body(newEvent), async (c) => {
    const [event] = await c.var.db
      .insert(events)
      .values({ ...c.req.valid("json"), organizerId: c.var.user.id })
      .returning();
    return c.json(event, 201, { Location: `/events/${event?.id}` });
  })
  .patch(ID, inject({ user }), body(changes), async (c) => {
    const [event] = await c.var.db
      .update(events)
      .set(c.req.valid("json"))
      .where(organizedBy(c.var.user.id, c.req.param("id")))
      .returning();
    return c.json(event ?? notFound());
  })
  .delete(ID, inject({ user }), async (c) => {
    const { rowCount } = await c.var.db.delete(events).where(organizedBy(c.var.user.id, c.req.param("id")));
    return rowCount ? c.body(null, 204) : notFound();
  });
