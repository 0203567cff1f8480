import { neonConfig } from "@neondatabase/serverless";
import { count, defineRelations, eq, sql, sum } from "drizzle-rc";
import { drizzle as overD1 } from "drizzle-rc/d1";
import { drizzle as overNeon } from "drizzle-rc/neon-http";
import * as pg from "drizzle-rc/pg-core";
import * as sqlite from "drizzle-rc/sqlite-core";
import { Hono } from "hono";
import { declareTables, type Route } from "./shape.ts";
import { d1Binding, parse, routes, setting } from "./variant.ts";

neonConfig.fetchEndpoint = (host, port) => `http://${host}:${port}/sql`;
const onNeon = setting.engine === "neon";
const bigint = () => pg.bigint({ mode: "number" });
const tables = onNeon
  ? declareTables(pg.pgTable, {
      key: () => bigint().primaryKey(),
      integer: bigint,
      real: pg.doublePrecision,
      text: pg.text,
      date: pg.date,
    })
  : declareTables(sqlite.sqliteTable, {
      key: () => sqlite.integer().primaryKey(),
      integer: sqlite.integer,
      real: sqlite.real,
      text: sqlite.text,
      date: sqlite.text,
    });
const { customers, suppliers, orders, lines } = tables;
const relations = defineRelations(tables, (r: any) => ({
  employees: { boss: r.one.employees({ from: r.employees.manager, to: r.employees.id }) },
  products: { maker: r.one.suppliers({ from: r.products.supplier, to: r.suppliers.id }) },
  orders: { lines: r.many.lines({ from: r.orders.id, to: r.lines.sale }) },
  lines: { item: r.one.products({ from: r.lines.product, to: r.products.id }) },
}));

const totals = (db: any) =>
  db
    .select({
      id: orders.id,
      shipped: orders.shipped,
      name: orders.name,
      products: count(lines.product),
      quantity: sum(lines.quantity).mapWith(Number),
    })
    .from(orders)
    .leftJoin(lines, eq(lines.sale, orders.id))
    .groupBy(orders.id)
    .orderBy(orders.id);
const queries: Record<Route, (db: any, id: unknown) => any> = {
  supplier: (db, id) => db.select().from(suppliers).where(eq(suppliers.id, id)),
  customers: (db, id) => db.select().from(customers).orderBy(customers.id).limit(50).offset(id),
  employee: (db, id) => db.query.employees.findMany({ where: { id }, with: { boss: true } }),
  product: (db, id) => db.query.products.findMany({ where: { id }, with: { maker: true } }),
  total: (db, id) => totals(db).where(eq(orders.id, id)),
  totals: (db, id) => totals(db).limit(50).offset(id),
  order: (db, id) =>
    db.query.orders.findMany({ where: { id }, with: { lines: { orderBy: { id: "asc" }, with: { item: true } } } }),
};

let db: unknown;
const prepared: Record<string, any> = {};
function answer(env: any, route: string, id: number) {
  db ??= onNeon ? overNeon(env.URL, { relations }) : overD1(d1Binding(env.DB), { relations });
  if (!setting.prepared) return queries[route as Route](db, id);
  prepared[route] ??= queries[route as Route](db, sql.placeholder("id")).prepare(route);
  return prepared[route].execute({ id });
}

const api = new Hono();
for (const route of routes) {
  api.get(`/${route}/:id`, async (c) => c.json(await answer(c.env, route, Number(c.req.param("id")))));
}
const plain = { fetch: async (request: Request, env: unknown) => Response.json(await answer(env, ...parse(request))) };

export default setting.router === "hono" ? api : plain;
