import { Hono } from "hono";
import * as orm from "selvedge";
import { container, environment, scoped, signal, singleton } from "selvedge/container";
import { d1 } from "selvedge/d1";
import { inject, scopes } from "selvedge/hono";
import { neon } from "selvedge/neon/fetch";
import { detached, worker } from "selvedge/workers";
import { declareTables, type Route } from "./shape.ts";
import { d1Binding, parse, routes, setting } from "./variant.ts";

const required = (column: () => any) => () => column().notNull();
const { customers, suppliers, employees, products, orders, lines } = declareTables(orm.table, {
  key: () => orm.integer().primaryKey(),
  integer: required(orm.integer),
  real: required(orm.real),
  text: required(orm.text),
  date: required(orm.date),
});
const boss = orm.belongsTo(employees.manager, employees.id);
const maker = orm.belongsTo(products.supplier, suppliers.id);
const item = orm.belongsTo(lines.product, products.id);
const orderLines = orm.hasMany(orders.id, lines.sale);

const one = (db: any, table: any, id: unknown) => db.select().from(table).where(table.id.eq(id));
const totals = (db: any) =>
  db
    .select({
      id: orders.id,
      shipped: orders.shipped,
      name: orders.name,
      products: orm.count(lines.product),
      quantity: orm.sum(lines.quantity),
    })
    .from(orders)
    .leftJoin(lines, lines.sale.eq(orders.id))
    .groupBy(orders.id)
    .orderBy(orders.id);
const queries: Record<Route, (db: any, id: unknown) => any> = {
  supplier: (db, id) => one(db, suppliers, id),
  customers: (db, id) => db.select().from(customers).orderBy(customers.id).limit(50).offset(id),
  employee: (db, id) => one(db, employees, id).include({ boss }),
  product: (db, id) => one(db, products, id).include({ maker }),
  total: (db, id) => totals(db).where(orders.id.eq(id)),
  totals: (db, id) => totals(db).limit(50).offset(id),
  order: (db, id) => one(db, orders, id).include({ lines: orderLines.orderBy(lines.id).include({ item }) }),
};
const prepared = new Map(
  Object.entries(queries).map(([route, query]) => [route, orm.prepare(query({ select: orm.select }, orm.param("id")))]),
);
const answer = (db: any, route: string, id: number) =>
  setting.prepared ? db.run(prepared.get(route), { id }) : queries[route as Route](db, id);

const connect = (env: any) => orm.database(setting.engine === "neon" ? neon(env.URL) : d1(d1Binding(env.DB)));
let database: unknown;
const shared = (env: unknown) => (database ??= connect(env));

const primary = singleton("primary", { env: environment() }, ({ env }) => connect(env));
const db = scoped("db", { primary, signal }, ({ primary, signal }) => primary.forRequest({ signal }));
const app = container({ services: [db] });
const isShared = setting.lifetime === "shared";

function withHono() {
  const api = new Hono<any>();
  if (!isShared) api.use(scopes(app), inject({ db }));
  for (const route of routes) {
    api.get(`/${route}/:id`, async (c) =>
      c.json(await answer(isShared ? shared(c.env) : c.var.db, route, Number(c.req.param("id")))),
    );
  }
  return isShared ? api : worker(app, { fetch: api });
}

function plain() {
  const respond = async (handle: unknown, request: Request) => Response.json(await answer(handle, ...parse(request)));
  if (isShared) return { fetch: (request: Request, env: unknown) => respond(shared(env), request) };
  return worker(app, {
    async fetch(request, scope) {
      const response = await respond(await scope.get(db), request);
      return setting.lifetime === "detached" ? detached(response) : response;
    },
  });
}

export default setting.router === "hono" ? withHono() : plain();
