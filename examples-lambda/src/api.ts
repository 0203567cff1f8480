import { sValidator } from "@hono/standard-validator";
import { Hono } from "hono";
import { HTTPException } from "hono/http-exception";
import { type ErrorCode, insertValidator, keysetPage, SelvedgeError, updateValidator } from "selvedge";
import { inject, scopes } from "selvedge/hono";
import { movements, productMovements, products } from "./schema.ts";
import { app, db, usageLog } from "./services.ts";

// Only movements change the stock.
const newProduct = sValidator("json", insertValidator(products, { omit: ["stock"] }));
const changes = sValidator("json", updateValidator(products, { pick: ["name", "price"] }));
const latestMovements = productMovements.orderBy(movements.recordedAt.desc()).limit(10);

const statuses: Partial<Record<ErrorCode, 400 | 404 | 409>> = {
  INVALID_CURSOR: 400,
  INVALID_VALUE: 400,
  NOT_FOUND: 404,
  UNIQUE_VIOLATION: 409,
};

export const api = new Hono()
  .use(scopes(app), inject({ db, usageLog }))
  .get("/products", async (c) => {
    const all = c.var.db.select().from(products).orderBy(products.sku);
    return c.json(await keysetPage(all, { size: 50, cursor: c.req.query("cursor") }));
  })
  .post("/products", newProduct, async (c) => {
    const [product] = await c.var.db.insert(products).values(c.req.valid("json")).returning();
    return c.json(product, 201);
  })
  .get("/products/:sku", async (c) => {
    const withMovements = c.var.db.select().from(products).include({ movements: latestMovements });
    return c.json(await withMovements.where(products.sku.eq(c.req.param("sku"))).one());
  })
  .patch("/products/:sku", changes, async (c) => {
    const update = c.var.db.update(products).set(c.req.valid("json"));
    const [product] = await update.where(products.sku.eq(c.req.param("sku"))).returning();
    return product ? c.json(product) : c.notFound();
  })
  .delete("/products/:sku", async (c) => {
    const { rowCount } = await c.var.db.delete(products).where(products.sku.eq(c.req.param("sku")));
    return rowCount ? c.body(null, 204) : c.notFound();
  })
  .notFound((c) => c.json({ error: "NOT_FOUND" }, 404))
  .onError((error, c) => {
    if (error instanceof HTTPException) return error.getResponse();
    const status = error instanceof SelvedgeError && statuses[error.code];
    if (status) return c.json({ error: error.code }, status);
    console.error(error.stack);
    return c.json({ error: "INTERNAL" }, 500);
  });
