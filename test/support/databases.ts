import { existsSync } from "node:fs";
import { delimiter, join, matchesGlob, relative } from "node:path";
import { d1 } from "selvedge/d1";
import { libsql } from "selvedge/libsql";
import { libsql as libsqlFetch } from "selvedge/libsql/fetch";
import { mysql2 } from "selvedge/mysql2";
import { neon as neonFetch } from "selvedge/neon/fetch";
import { neon } from "selvedge/neon/websocket";
import { pg } from "selvedge/pg";
import { planetscale } from "selvedge/planetscale";
import { startDatabase } from "selvedge/testing";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import type { Family } from "../../core/contracts/dialect.ts";
import type { Driver } from "../../core/contracts/driver.ts";
import { hostedConnections, openHosted } from "../hosted/hosted.ts";
import { sharedMysqlUrl, startPglite } from "./engines.ts";
import { SAME_ON_NEON_FETCH } from "./suites.ts";

export type DatabaseName = "libsql" | "neon" | "planetscale" | "d1" | "pg" | "mysql2" | "durable-object";
/** A database and the driver that reaches it. */
export type DatabaseLabel = DatabaseName | "neon-fetch" | "libsql-fetch";

/** What is known of a database before it starts. */
export interface DatabaseKind {
  readonly label: DatabaseLabel;
  readonly name: DatabaseName;
  readonly family: Family;
  readonly transactions: boolean;
  /** Several statements can share a round trip. */
  readonly batches: boolean;
  /** An error in a batch says which statement failed. */
  readonly locatesFailures?: boolean;
  /** An open transaction keeps every other call waiting. */
  readonly oneConnection?: boolean;
  /** It is workerd's SQLite, with its limits and without integers past 2^53. */
  readonly inWorkerd?: boolean;
}

export interface OpenOptions {
  /** For pg and mysql2: a default of every session, as `name = value`. */
  setting?: string;
  readonly latency?: number;
  /** For PlanetScale only. */
  readonly sqlMode?: string;
  /** For PlanetScale only. Keys that MySQL runs itself may form a cycle. */
  readonly foreignKeys?: "unmanaged";
  /** For Neon and PlanetScale: SQLite has no zone. */
  readonly timeZone?: string;
  /** Milliseconds after which libSQL and PlanetScale end a transaction that nobody continues. */
  readonly abandonAfter?: number;
  /** How many transactions PlanetScale keeps open at once. */
  readonly maxTransactions?: number;
}

/** For tests whose tables cascade to themselves, which Vitess would refuse to write to. */
export const allowingCycles: OpenOptions = { foreignKeys: "unmanaged" };

export interface OpenDatabase extends DatabaseKind, AsyncDisposable {
  readonly driver: Driver;
  /** The local server. D1 and a Durable Object have none. */
  readonly server: Awaited<ReturnType<typeof startDatabase>> | undefined;
  /** What the driver was made from: plain JSON, or for D1 the binding. */
  readonly connection: any;
  /** Round trips so far. */
  readonly requests: number;
  close(): Promise<void>;
}

export interface Target extends Omit<OpenDatabase, "close" | typeof Symbol.asyncDispose> {
  /** Starts another empty database of this kind, which is closed with the first. */
  another(options?: OpenOptions): Promise<OpenDatabase>;
}

const kinds: Record<DatabaseLabel, Omit<DatabaseKind, "label" | "batches">> = {
  libsql: { name: "libsql", family: "sqlite", transactions: true, locatesFailures: true },
  neon: { name: "neon", family: "postgres", transactions: true, oneConnection: !process.env.SELVEDGE_POSTGRES_URL },
  "neon-fetch": { name: "neon", family: "postgres", transactions: false },
  planetscale: { name: "planetscale", family: "mysql", transactions: true, locatesFailures: true },
  d1: { name: "d1", family: "sqlite", transactions: false, inWorkerd: true },
  "libsql-fetch": { name: "libsql", family: "sqlite", transactions: true, locatesFailures: true },
  pg: { name: "pg", family: "postgres", transactions: true, locatesFailures: true },
  mysql2: { name: "mysql2", family: "mysql", transactions: true, locatesFailures: true },
  "durable-object": {
    name: "durable-object",
    family: "sqlite",
    transactions: true,
    locatesFailures: true,
    oneConnection: true,
    inWorkerd: true,
  },
};
const kindOf = (label: DatabaseLabel) => ({ ...kinds[label], batches: label !== "planetscale" });

/** `npm run test:slow` runs the shared suite once more, on these. */
const further: DatabaseLabel[] = ["libsql-fetch", "pg", "mysql2", "durable-object"];

const drivers = {
  libsql,
  neon,
  "neon-fetch": neonFetch,
  planetscale,
  d1,
  "libsql-fetch": libsqlFetch,
  pg,
  mysql2,
  "durable-object": (standIn: Driver) => standIn,
};
const { CI, PATH = "", SELVEDGE_DATABASES, SELVEDGE_MYSQL_URL, SELVEDGE_POSTGRES_URL } = process.env;
const inCi = CI === "true";
const everyLabel = Object.keys(kinds) as DatabaseLabel[];
const labels = everyLabel.filter((label) => further.includes(label) === Boolean(process.env.SELVEDGE_FURTHER_DRIVERS));
/** Set by `npm run test:hosted`, whose databases then take the place of the local servers. */
const hostedPrefix = process.env.SELVEDGE_HOSTED_PREFIX;
const available = hostedPrefix ? labels.filter((label) => kinds[label].name in hostedConnections()) : labels;
const chosen = !inCi && SELVEDGE_DATABASES ? SELVEDGE_DATABASES.split(",").map((label) => label.trim()) : available;
for (const label of chosen) {
  if (!(label in kinds)) throw new Error(`SELVEDGE_DATABASES names "${label}"; choose among ${everyLabel.join(", ")}.`);
}

export const hasMysql =
  Boolean(SELVEDGE_MYSQL_URL || hostedPrefix) ||
  PATH.split(delimiter).some((folder) => ["mariadbd", "mysqld"].some((name) => existsSync(join(folder, name))));
const noMysql =
  "The MySQL tests need MySQL or MariaDB: put mariadbd or mysqld on PATH (apt install mariadb-server, brew install mariadb), or set SELVEDGE_MYSQL_URL.";
const selected = (hostedPrefix || process.env.SELVEDGE_FURTHER_DRIVERS ? available : everyLabel).filter((label) =>
  chosen.includes(label),
);

/** Why a leg cannot run here, if it cannot. */
function lacking(label: DatabaseLabel): string | undefined {
  if (label === "pg" && !SELVEDGE_POSTGRES_URL) return "The tests of selvedge/pg need SELVEDGE_POSTGRES_URL.";
  return kinds[label].family === "mysql" && !hasMysql ? noMysql : undefined;
}

/** The legs that run here. In CI that is all of them, so that a missing one fails. */
export const databaseLabels = selected.filter((label) => inCi || !lacking(label));
/** The databases that run here, each once. */
export const databaseNames = databaseLabels.filter((label): label is DatabaseName => label === kinds[label].name);

async function start(name: DatabaseName, options: OpenOptions) {
  const { latency, sqlMode, foreignKeys, timeZone, abandonAfter, maxTransactions: maxConnections } = options;
  if (name === "d1") return (await import("./d1.ts")).borrowD1();
  if (name === "durable-object") return (await import("./durable-object.ts")).startDurableObject();
  if (name === "pg" || name === "mysql2") return (await import("./socket-server.ts")).startSocketServer(name, options);
  const common = { latency, transactionTimeout: abandonAfter };
  if (name === "libsql") return startDatabase(name, { ...common, idleTimeout: abandonAfter });
  // Sessions are kept away from UTC, so that a value that depends on the zone shows.
  if (name === "planetscale") {
    if (!hasMysql) throw new Error(noMysql);
    const url = SELVEDGE_MYSQL_URL || (await sharedMysqlUrl());
    return startDatabase(name, {
      ...common,
      url,
      sqlMode,
      foreignKeys,
      maxConnections,
      timeZone: timeZone ?? "+05:45",
    });
  }
  if (inCi && !SELVEDGE_POSTGRES_URL) throw new Error("CI runs on a real PostgreSQL: set SELVEDGE_POSTGRES_URL.");
  const settings = { latency, timeZone: timeZone ?? "Asia/Kathmandu" };
  if (!SELVEDGE_POSTGRES_URL) return startPglite(settings);
  return startDatabase(name, { ...settings, url: SELVEDGE_POSTGRES_URL });
}

/** Starts an empty database and makes its driver. The caller closes it. */
export async function openDatabase(label: DatabaseLabel, options: OpenOptions = {}): Promise<OpenDatabase> {
  const kind = kindOf(label);
  if (hostedPrefix) {
    if (options.sqlMode || options.timeZone) throw new Error("A hosted database's settings are left as they are.");
    const hosted = await openHosted(drivers[label](hostedConnections()[kind.name]), hostedPrefix);
    // Without the connection, no test has a way round the driver that confines it.
    return Object.assign(hosted, { label, ...kind, server: undefined, connection: undefined });
  }
  const started = await start(kind.name, options);
  const close = async () => void (await started.close());
  return {
    label,
    ...kind,
    driver: drivers[label](started.connection as any),
    server: kind.inWorkerd ? undefined : (started as OpenDatabase["server"]),
    connection: started.connection,
    get requests() {
      return started.requests;
    },
    close,
    [Symbol.asyncDispose]: close,
  };
}

/** Whether the test file that is being loaded would only repeat, on this leg, that of the official client. */
function repeatsClient(label: DatabaseLabel): boolean {
  if (!label.endsWith("-fetch") || chosen !== available) return false;
  const file = relative(join(import.meta.dirname, "../.."), expect.getState().testPath ?? "");
  return SAME_ON_NEON_FETCH.some((glob) => matchesGlob(file, glob));
}

/** Declares the same tests once per database, each time in a describe block with an empty database of its own. */
export function eachDatabase(declare: (target: Target) => void, options: OpenOptions = {}): void {
  for (const label of selected.filter((one) => !repeatsClient(one))) {
    describe(label, () => {
      if (!databaseLabels.includes(label)) {
        console.warn(`Skipped. ${lacking(label)}`);
        it.skip(lacking(label)!, () => {});
        return;
      }
      const opened: OpenDatabase[] = [];
      async function another(overrides?: OpenOptions) {
        const database = await openDatabase(label, { ...options, ...overrides });
        opened.push(database);
        return database;
      }
      function first() {
        if (!opened[0]) throw new Error("The database starts in beforeAll: use it inside a test or a hook.");
        return opened[0];
      }
      beforeAll(async () => void (await another()));
      afterAll(async () => void (await Promise.all(opened.map((database) => database.close()))));
      declare({
        label,
        ...kindOf(label),
        another,
        get driver() {
          return first().driver;
        },
        get server() {
          return first().server;
        },
        get connection() {
          return first().connection;
        },
        get requests() {
          return first().requests;
        },
      });
    });
  }
}
