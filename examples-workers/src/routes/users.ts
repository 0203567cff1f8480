import { Hono } from "hono";
import { insertValidator, pick } from "selvedge";
import { inject } from "selvedge/hono";
import { body } from "../http.ts";
import { users } from "../schema.ts";
import { db, user } from "../services.ts";
import { hashToken } from "../tokens.ts";

export const userRoutes = new Hono()
  .post("/", body(insertValidator(users, { pick: ["name", "email"] })), inject({ db }), async (c) => {
    const token = crypto.randomUUID();
    const [created] = await c.var.db
      .insert(users)
      .values({ ...c.req.valid("json"), tokenHash: await hashToken(token) })
      .returning(pick(users, "id", "name", "email"));
    return c.json({ ...created, token }, 201);
  })
  .get("/me", inject({ user }), (c) => c.json(c.var.user));
