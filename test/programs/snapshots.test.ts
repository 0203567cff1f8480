// An include gives the rows of one moment, whatever is being written beside it.
import {
  belongsTo,
  countOf,
  type Database,
  database,
  type Handle,
  hasMany,
  index,
  integer,
  manyToMany,
  primaryKey,
  type Query,
  type TransactionalDriver,
  table,
  varchar,
} from "selvedge";
import { autoMigrate } from "selvedge/migrate";
import { beforeAll, describe, expect, it } from "vitest";
import { type DatabaseKind, eachDatabase } from "../support/databases.ts";

/** An include takes another form where its keys have a declared index. */
function schema(indexed: boolean) {
  const named = (name: string) => (indexed ? `indexed_${name}` : name);
  const columns = () => ({ id: integer().primaryKey(), parentId: integer().notNull(), era: integer().notNull() });
  const rows = (name: string) => table(named(name), columns(), (t) => (indexed ? [index().on(t.parentId)] : []));
  const pairs = table(named("pairs"), { lineId: integer().notNull(), productId: integer().notNull() }, (t) =>
    indexed ? [primaryKey(t.lineId, t.productId)] : [primaryKey(t.productId, t.lineId)],
  );
  return { orders: rows("orders"), lines: rows("lines"), products: rows("products"), pairs };
}

type Schema = ReturnType<typeof schema>;

const log = table("log", { id: integer().primaryKey().autoIncrement(), text: varchar(10) });

/** Each era has rows and keys of its own, so an answer that mixes two eras has lost or foreign rows in it. */
function rowsOf(era: number) {
  const id = (n: number) => era * 10 + n;
  const three = (parentOf: (n: number) => number) => [0, 1, 2].map((n) => ({ id: id(n), parentId: parentOf(n), era }));
  return {
    orders: three(() => 0),
    lines: three((n) => id(n === 0 ? 1 : 2)),
    products: three(id),
    pairs: [0, 1, 2].flatMap((n) => [n, (n + 1) % 3].map((other) => ({ lineId: id(n), productId: id(other) }))),
  };
}

function enter(db: Database, { orders, lines, products, pairs }: Schema, era: number) {
  const rows = rowsOf(era);
  return db.batch([
    ...[orders, lines, products, pairs].map((one) => db.delete(one).allRows()),
    db.insert(orders).values(rows.orders),
    db.insert(lines).values(rows.lines),
    db.insert(products).values(rows.products),
    db.insert(pairs).values(rows.pairs),
  ]);
}

/** The newest orders, and from them round to lines, products and orders again, `depth` relations deep. */
function newest(db: Handle, { orders, lines, products, pairs }: Schema, depth: number) {
  const orderLines = hasMany(orders.id, lines.parentId);
  const lastProduct = manyToMany(lines.id, pairs.lineId, pairs.productId, products.id)
    .orderBy(products.id.desc())
    .limit(1);
  function includes(level: number): any {
    const relation: any = [orderLines, lastProduct, belongsTo(products.parentId, orders.id)][level % 3];
    const next = level + 1 < depth ? relation.include(includes(level + 1)) : relation;
    return level % 3 === 0 ? { next, lineCount: countOf(orderLines) } : { next };
  }
  return db.select().from(orders).orderBy(orders.id.desc()).limit(3).include(includes(0));
}

function expected(era: number, depth: number): unknown[] {
  const rows = rowsOf(era);
  function nest(row: (typeof rows.orders)[number], level: number): unknown {
    if (level === depth) return row;
    const deeper = (other: typeof row) => nest(other, level + 1);
    if (level % 3 === 0) {
      const own = rows.lines.filter((line) => line.parentId === row.id);
      return { ...row, next: own.map(deeper), lineCount: own.length };
    }
    if (level % 3 === 2) return { ...row, next: deeper(rows.orders.find((order) => order.id === row.parentId)!) };
    const linked = (id: number) => rows.pairs.some((pair) => pair.lineId === row.id && pair.productId === id);
    return { ...row, next: [deeper(rows.products.findLast((product) => linked(product.id))!)] };
  }
  return [2, 1, 0].map((n) => nest(rows.orders[n]!, 0));
}

/** Each way of reading goes on until it has met this many eras, so it cannot pass by missing the writer. */
const ERAS = Number(process.env.SELVEDGE_RUNS ?? 6);

type Select = (db: Handle) => Query<any, any>;

const note = (db: Handle) => db.insert(log).values({ text: "read" });
const ways: Record<string, (db: Database<TransactionalDriver>, select: Select) => Promise<any>> = {
  alone: (db, select) => select(db),
  "in a batch": async (db, select) => (await db.batch([db.select().from(log).count(), select(db)]))[1],
  "in a batch that writes": async (db, select) => (await db.batch([note(db), select(db)]))[1],
  "in a transaction": (db, select) => db.transaction(select),
  "in a transaction that reads what is committed": (db, select) =>
    db.transaction((tx) => note(tx).then(() => select(tx)), { isolation: "read committed" }),
};

/** Without an index, PlanetScale loads by keys, which the manual says needs the snapshot of a transaction. */
const isPromised = (way: string, { family, transactions }: DatabaseKind, indexed: boolean) =>
  (transactions || !way.includes("transaction")) && (indexed || family !== "mysql" || !/alone|committed/.test(way));

eachDatabase(
  (target) => {
    describe.each(["with", "without"])("%s indexes and beside a writer, an include gives one state", (word) => {
      const indexed = word === "with";
      const tables = schema(indexed);
      let era = 1;
      beforeAll(async () => {
        const db = database(target.driver);
        await autoMigrate(db, [...Object.values(tables), log]);
        await enter(db, tables, era);
      });

      it.each(Object.keys(ways).filter((way) => isPromised(way, target, indexed)))("%s", async (way) => {
        const db = database(target.driver as TransactionalDriver);
        let running = true;
        async function write() {
          while (running) await enter(db, tables, ++era);
        }
        async function check() {
          const seen = new Set<number>();
          for (let round = 0; running && seen.size < ERAS; round++) {
            const depth = 1 + (round % 5);
            const answer = await ways[way]!(db, (handle) => newest(handle, tables, depth));
            expect(answer).toEqual(expected(answer[0]?.era, depth));
            seen.add(answer[0].era);
          }
        }
        const both = [write(), check()].map((work) => work.finally(() => (running = false)));
        await Promise.allSettled(both);
        await Promise.all(both);
      });
    });
  },
  { abandonAfter: 120_000 },
);
