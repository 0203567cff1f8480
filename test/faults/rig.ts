import { type Database, type Driver, database, integer, type SelvedgeError, table } from "selvedge";
import { autoMigrate } from "selvedge/migrate";
import { neon } from "selvedge/neon";
import type { Fault, LocalDatabase } from "selvedge/testing";
import { afterAll, afterEach, beforeAll, describe, expect } from "vitest";
import { type DatabaseLabel, databaseLabels, type OpenOptions, openDatabase } from "../support/databases.ts";

// Neither has a key, so a write that is sent twice shows.
export const debits = table("debits", { amount: integer().notNull() });
export const credits = table("credits", { amount: integer().notNull() });

export type DriverName = "libsql" | "neon" | "neon/fetch" | "neon/websocket" | "planetscale";

const labels: Record<DriverName, DatabaseLabel> = {
  libsql: "libsql",
  neon: "neon",
  "neon/fetch": "neon-fetch",
  "neon/websocket": "neon",
  planetscale: "planetscale",
};

export const eventually = (read: () => unknown) => expect.poll(read, { timeout: 30_000, interval: 10 });

export interface Rig {
  readonly server: LocalDatabase;
  readonly driver: Driver;
  /** Tries nothing twice. */
  readonly db: Database<any>;
  /** How many debits and credits there are. */
  rows(): Promise<number[]>;
  /** Runs `work` under a fault. Its signal times out once a hang has struck and `ready` holds, however late that is. */
  strike(
    fault: Fault,
    work: (signal: AbortSignal) => PromiseLike<unknown>,
    ready?: () => Promise<boolean>,
  ): Promise<{ hits: number; error: SelvedgeError | undefined }>;
}

export interface Rigs {
  readonly name: DriverName;
  /** Its server times nothing out, so whatever is closed was closed by the driver. */
  readonly patient: Rig;
  /** Its server soon ends a transaction, for the cases in which the client cannot. */
  readonly hasty: Rig;
}

async function openRig(name: DriverName, options: OpenOptions, closers: (() => unknown)[]): Promise<Rig> {
  const opened = await openDatabase(labels[name], options);
  closers.push(opened.close);
  const server = opened.server!;
  const driver = name === "neon" ? neon(opened.connection) : opened.driver;
  const db = database(driver, { retry: { retries: 0 } });
  await autoMigrate(db, [debits, credits]);
  return {
    server,
    driver,
    db,
    rows: async () => [await db.select().from(debits).count(), await db.select().from(credits).count()],
    async strike(fault, work, ready = async () => true) {
      const controller = new AbortController();
      const injected = server.inject(fault);
      let ended = false;
      const outcome = (async () => void (await work(controller.signal)))()
        .catch((error) => error)
        .finally(() => {
          ended = true;
        });
      if (fault.type === "hang") {
        await eventually(async () => ended || (injected.hits > 0 && (await ready()))).toBe(true);
        controller.abort(new DOMException("Timed out", "TimeoutError"));
      }
      const error = await outcome;
      // Not clearFaults, which would reset a connection that the driver left hanging.
      injected.remove();
      return { hits: injected.hits, error };
    },
  };
}

/** Declares tests for each HTTP driver. After each, nothing may be open or unhandled, and the database must work. */
export function eachDriver(declare: (rigs: Rigs) => void): void {
  const names = (Object.keys(labels) as DriverName[]).filter((name) => databaseLabels.includes(labels[name]));
  describe.each(names)("%s", (name) => {
    const rigs = { name } as { name: DriverName; patient: Rig; hasty: Rig };
    const closers: (() => unknown)[] = [];
    const unhandled: unknown[] = [];
    const record = (reason: unknown) => void unhandled.push(reason);

    beforeAll(async () => {
      process.on("unhandledRejection", record);
      rigs.patient = await openRig(name, { abandonAfter: Infinity }, closers);
      // Closing its socket always ends a Neon transaction.
      rigs.hasty = name.startsWith("neon") ? rigs.patient : await openRig(name, { abandonAfter: 2500 }, closers);
    });
    afterEach(async () => {
      for (const { server, db, rows } of new Set([rigs.patient, rigs.hasty])) {
        await eventually(() => server.open).toBe(0);
        await db.batch([db.delete(debits).allRows(), db.delete(credits).allRows()]);
        expect(await rows()).toEqual([0, 0]);
      }
      expect(unhandled.splice(0)).toEqual([]);
    });
    afterAll(async () => {
      process.off("unhandledRejection", record);
      await Promise.all(closers.map((close) => close()));
    });
    declare(rigs);
  });
}
