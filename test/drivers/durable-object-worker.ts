import { type Database, database, integer, sql, type TransactionalDriver, table } from "selvedge";
import { durableObject } from "selvedge/durable-object";
import { migrate } from "selvedge/migrate";

const counters = table("counters", { id: integer().primaryKey(), n: integer().notNull() });
const migrations = [
  {
    id: "0001",
    up: "create table counters (id integer primary key, n integer not null); insert into counters values (1, 0)",
  },
  { id: "0002", up: "update counters set n = n + 100; create table marks (counter integer references counters (id))" },
];
const codeOf = (work: PromiseLike<unknown>) => work.then(undefined, (error) => error.code ?? error.message);
const pause = () => new Promise((resolve) => setTimeout(resolve, 2));

type Db = Database<TransactionalDriver>;
const read = (db: Pick<Db, "select">) => db.select({ n: counters.n }).from(counters).scalar();
const write = (db: Pick<Db, "update">, n: number) => db.update(counters).set({ n }).allRows();

const routes: Record<string, (db: Db, ctx: any) => unknown> = {
  read,
  increment: (db) =>
    db.transaction(async (tx) => {
      const n = await read(tx);
      await pause();
      await write(tx, n + 1);
    }),
  async beside(db) {
    const doomed = db.transaction(async (tx) => {
      await write(tx, -1);
      await pause();
      throw new Error("undone");
    });
    const outcomes = await Promise.all([codeOf(doomed), read(db), write(db, 7)]);
    return [...outcomes, await read(db)];
  },
  async deferred(db) {
    const orphan = () => db.execute(sql`insert into marks values (9)`);
    const batch = await codeOf(db.batch([db.execute(sql`pragma defer_foreign_keys = on`), orphan()]));
    return [batch, await codeOf(orphan())];
  },
  restart: (_, ctx) => ctx.abort(),
};

export class Counter {
  readonly #ctx: any;
  readonly #db: Db;

  constructor(ctx: any) {
    this.#ctx = ctx;
    this.#db = database(durableObject(ctx.storage));
    ctx.blockConcurrencyWhile(() => migrate(this.#db, migrations));
  }

  async fetch({ url }: Request) {
    return Response.json((await routes[new URL(url).pathname.slice(1)]!(this.#db, this.#ctx)) ?? null);
  }
}

export class Plain {
  readonly #ctx: any;

  constructor(ctx: any) {
    this.#ctx = ctx;
  }

  async fetch() {
    return Response.json(await codeOf((async () => durableObject(this.#ctx.storage))()));
  }
}

export default {
  fetch(request: Request, env: any) {
    const { hostname } = new URL(request.url);
    const objects = hostname === "plain" ? env.PLAIN : env.COUNTER;
    const object = objects.get(objects.idFromName(hostname));
    return object.fetch(request).catch(() => Response.json("reset"));
  },
};
