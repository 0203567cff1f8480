import { type Database, database, type Handle } from "selvedge";
import { cacheApiStore, kvStore, queryCache } from "selvedge/cache";
import { d1 } from "selvedge/d1";
import { libsql } from "selvedge/libsql";
import { autoMigrate } from "selvedge/migrate";
import { neon as neonFetch } from "selvedge/neon/fetch";
import { neon } from "selvedge/neon/websocket";
import { planetscale } from "selvedge/planetscale";
import { accounts } from "./schema.ts";

const ids = Array.from({ length: 10 }, (_, i) => i + 1);
const databases = new Map<string, Database>();
let d1Calls = 0;

/** The real binding, or a session or statement of it, with the calls that leave the Worker counted. */
const counting = (real: any): any =>
  new Proxy(real, {
    get: (_, method: string) =>
      typeof real[method] !== "function"
        ? real[method]
        : (...args: any[]) => {
            if (/^(batch|raw|all|run|first)$/.test(method)) d1Calls++;
            const answer = real[method](...args);
            return /^(withSession|prepare|bind)$/.test(method) ? counting(answer) : answer;
          },
  });

function connect(env: any, store: string | null) {
  const drivers: any = { libsql, neon, "neon-fetch": neonFetch, planetscale };
  const driver = drivers[env.LABEL]?.(JSON.parse(env.CONNECTION)) ?? d1(counting(env.DB), { identity: "main" });
  const cache = store && queryCache(store === "kv" ? kvStore(env.CACHE) : cacheApiStore(), { timeout: 60_000 });
  return database(driver, { cache: cache || undefined });
}

const setAll = (db: Handle, balance: number) => db.update(accounts).set({ balance }).allRows();

export default {
  async fetch({ url }: Request, env: any) {
    const { pathname, searchParams } = new URL(url);
    const store = searchParams.get("store");
    // Another name stands for another isolate, which shares nothing but the store.
    const name = `${store} ${searchParams.get("isolate")}`;
    const db = databases.get(name) ?? connect(env, store);
    databases.set(name, db);
    const request = db.forRequest();
    const before = d1Calls;
    let rows: unknown;
    if (pathname === "/setup") {
      await autoMigrate(db, [accounts]);
      const fresh = ids.map((id) => ({ id, balance: 100, photo: new Uint8Array([0, 255, 128]) }));
      await db.batch([db.delete(accounts).allRows(), db.insert(accounts).values(fresh)]);
    } else if (pathname === "/write") await setAll(request, 5);
    else {
      const cache = store ? { ttl: 30, tags: ["../?#\n\ud800", "x".repeat(2000)] } : undefined;
      const read = (id: number) => request.select().from(accounts).where(accounts.id.eq(id)).one().options({ cache });
      rows = (await Promise.all(ids.map(read))).map(({ id, balance, photo }) => [id, balance, [...photo!]]);
    }
    await request.close();
    return Response.json({ rows, d1Calls: d1Calls - before }, { headers: { "server-timing": request.serverTiming() } });
  },
};
