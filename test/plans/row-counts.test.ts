import {
  database,
  type Handle,
  integer,
  type QueryOutcome,
  queryLogger,
  sql,
  type TransactionalDriver,
  table,
} from "selvedge";
import { memoryStore, queryCache } from "selvedge/cache";
import { autoMigrate } from "selvedge/migrate";
import { afterEach, beforeAll, expect, it, vi } from "vitest";
import { eachDatabase } from "../support/databases.ts";

const items = table("items", { id: integer().primaryKey(), size: integer().notNull() });
const ofSize = (db: Handle, size: number) => db.select().from(items).where(items.size.eq(size));
const byId = (db: Handle, id: number) => db.select().from(items).where(items.id.eq(id));

/** The local libSQL engine keeps no counts. This adds Turso's fields: ten rows read for each that is given. */
function reportLikeTurso() {
  const send = fetch;
  vi.stubGlobal("fetch", async (request: Request, init: RequestInit) => {
    const body = JSON.parse(await (await send(request, init)).text(), (_, value) =>
      value?.cols ? { ...value, rows_read: value.rows.length * 10, rows_written: value.affected_row_count } : value,
    );
    return Response.json(body);
  });
}

afterEach(() => void vi.unstubAllGlobals());

eachDatabase((target) => {
  function watched() {
    const outcomes: QueryOutcome[] = [];
    const lines: string[] = [];
    const note = (line: string) => void lines.push(line);
    const hooks = [
      { after: (_: unknown, outcome: QueryOutcome) => void outcomes.push(outcome) },
      queryLogger({ all: true, log: { info: note, warn: note, error: note } }),
    ];
    const db = database(target.driver as TransactionalDriver, { hooks, cache: queryCache(memoryStore()) });
    const counts = () => outcomes.splice(0).map(({ rowsRead, rowsWritten }) => [rowsRead, rowsWritten]);
    return { db, request: db.forRequest(), outcomes, lines, counts };
  }

  beforeAll(async () => {
    const db = database(target.driver);
    await autoMigrate(db, [items]);
    await db.insert(items).values(Array.from({ length: 50 }, (_, id) => ({ id, size: id % 25 })));
  });

  if (!target.inWorkerd) {
    it("leaves the counts out where the service reports none", async () => {
      const { request, outcomes, lines } = watched();
      await ofSize(request, 1);
      expect(Object.keys(request.stats)).toEqual(["queries", "roundTrips", "duration"]);
      expect(Object.keys(outcomes[0]!)).toEqual(["duration", "rows"]);
      expect(request.serverTiming()).toMatch(/desc="queries=1 round-trips=1"$/);
      expect(lines[0]).not.toContain("rowsRead");
    });
  }

  if (target.name === "libsql") {
    it("gives each statement the counts that the server sent for it", async () => {
      reportLikeTurso();
      const { request, counts } = watched();
      const touch = (db: Handle) => db.update(items).set({ size: 3 }).where(items.size.eq(3));
      await ofSize(request, 1);
      await Promise.all([byId(request, 1), ofSize(request, 1), byId(request, 99)]);
      await request.batch([touch(request), byId(request, 1)]);
      await request.transaction(async (tx) => {
        await ofSize(tx, 1);
        await touch(tx);
        await tx.batch([byId(tx, 1), ofSize(tx, 1)]);
      });
      expect(counts().join(" ")).toBe("20,0 10,0 20,0 0,0 10,2 20,0 0,2 30,0");
      expect(request.stats).toMatchObject({ rowsRead: 110, rowsWritten: 4 });
    });

    it("reads an answer whose methods cannot be assigned to, as under @hono/node-server", async () => {
      class Sealed extends Response {}
      Object.defineProperty(Sealed.prototype, "json", { value: Response.prototype.json });
      const send = fetch;
      using _ = vi.spyOn(globalThis, "fetch").mockImplementation(async (...request) => {
        const answer = await send(...request);
        return new Sealed(answer.body, answer);
      });
      expect(await byId(watched().request, 1)).toHaveLength(1);
    });
  }

  if (target.name === "durable-object") {
    it("carries the storage's counts", async () => {
      const { request, counts } = watched();
      await ofSize(request, 1);
      await request.update(items).set({ size: 3 }).where(items.size.eq(3));
      expect(counts().join(" ")).toBe("50,0 50,2");
    });
  }

  if (target.name === "d1") {
    it("carries D1's counts to hooks, logs, stats and Server-Timing", async () => {
      const { db, request, counts, lines } = watched();
      await ofSize(request, 1);
      await request.update(items).set({ size: 3 }).where(items.size.eq(3));
      await request.update(items).set({ size: 4 }).where(items.id.eq(4)).returning();
      await ofSize(db, 1);
      expect(counts().join(" ")).toBe("50,0 50,2 2,1 50,0");
      expect(JSON.parse(lines[0]!)).toMatchObject({ rows: 2, rowsRead: 50, rowsWritten: 0 });
      expect(request.stats).toMatchObject({ roundTrips: 3, rowsRead: 102, rowsWritten: 3 });
      expect(request.serverTiming()).toMatch(/desc="queries=3 round-trips=3 rows-read=102 rows-written=3"$/);
    });

    it("gives gathered reads their own counts, adds merged ones once, and gives a cache hit none", async () => {
      const { request, counts } = watched();
      await Promise.all([byId(request, 1), ofSize(request, 1), ofSize(request, 1)]);
      expect(counts().join(" ")).toBe("1,0 50,0 50,0");
      expect(request.stats).toMatchObject({ roundTrips: 1, rowsRead: 51 });
      for (const _ of [1, 2]) await ofSize(request, 2).options({ cache: { ttl: 60 } });
      expect(counts()).toEqual([
        [50, 0],
        [undefined, undefined],
      ]);
      expect(request.stats.rowsRead).toBe(101);
    });

    it("keeps the columns of raw SQL as they are, at the price of its counts", async () => {
      const { request } = watched();
      const twice = request.execute(sql`select 1 as a, 2 as a`, { readOnly: true });
      for (const query of [twice, request.batch([twice])]) {
        await expect(query).rejects.toMatchObject({ code: "DECODE_FAILED" });
      }
      expect(request.stats.rowsRead).toBeUndefined();
    });
  }
});
