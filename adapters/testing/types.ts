/// <reference lib="esnext.disposable" preserve="true" />
import type { Fault, InjectedFault } from "./faults.ts";

/** The services that have a local server. D1 is miniflare's own. */
export type DatabaseKind = "libsql" | "neon" | "planetscale";

interface CommonOptions {
  /** Milliseconds added to each request, and to each round trip on a WebSocket. */
  latency?: number | undefined;
  /** The port on 127.0.0.1. By default, any free one. */
  port?: number | undefined;
  /** The largest request body. Default: 64 MiB. */
  maxRequestBytes?: number | undefined;
  /** The largest response body. Default: 10 MB on libSQL, 64 MiB on the others. */
  maxResponseBytes?: number | undefined;
  /** Milliseconds that an interactive transaction may last. Default: 5,000 on libSQL, 20,000 on PlanetScale. */
  transactionTimeout?: number | undefined;
}

interface LibsqlOptions extends CommonOptions {
  /** A file to keep the data in. By default it is deleted on close. */
  path?: string | undefined;
  /** The token that clients must send. By default, a random one. */
  authToken?: string | undefined;
  /** Milliseconds without a request after which a stream expires. Default: 10,000. */
  idleTimeout?: number | undefined;
  /** Words the errors of writes and transactions as a replica does, which passes them on to its primary. */
  replica?: boolean | undefined;
}

interface FrontOptions extends CommonOptions {
  /** A database server to front: PostgreSQL for Neon, MySQL or MariaDB for PlanetScale. */
  url?: string | undefined;
  /** A database on that server, created if missing and kept. By default, a new one that is dropped on close. */
  database?: string | undefined;
  /** The user that clients must send. By default, a random one. */
  user?: string | undefined;
  /** The password that clients must send. By default, a random one. */
  password?: string | undefined;
  /** The time zone of every session. Default: UTC. */
  timeZone?: string | undefined;
  /** Connections to the server for transactions, and as many again for single requests; more wait. Default: 16. */
  maxConnections?: number | undefined;
  /** Milliseconds that a statement may run. Default on PlanetScale: 30,000 for writes, 900,000 otherwise. */
  statementTimeout?: number | undefined;
}

interface NeonOptions extends FrontOptions {
  /** A folder to keep PGlite's data in. By default it stays in memory. */
  path?: string | undefined;
  /** Milliseconds that a WebSocket may sit idle inside a transaction. Default: 300,000. */
  idleTimeout?: number | undefined;
  /** Milliseconds to wait while one transaction holds PGlite's only connection. Default: 30,000. */
  lockTimeout?: number | undefined;
}

interface PlanetScaleOptions extends FrontOptions {
  /** Modes to add to MySQL 8's default `sql_mode`, such as "NO_BACKSLASH_ESCAPES". */
  sqlMode?: string | undefined;
  /** The most rows that a statement may return or change. Default: 100,000. */
  maxRows?: number | undefined;
  /**
   * `"managed"`, the default, is PlanetScale with foreign keys on: Vitess runs their actions. With `"off"`, as on a new
   * database, DDL that has one is refused. `"unmanaged"` leaves them to MySQL.
   */
  foreignKeys?: "managed" | "unmanaged" | "off" | undefined;
  /** How many transactions may be open at once. As on Vitess, one more is refused. By default none is. */
  maxTransactions?: number | undefined;
}

/**
 * What `startDatabase` accepts for a kind of server.
 *
 * @example
 * const options: LocalDatabaseOptions<"neon"> = { latency: 20, timeZone: "Asia/Tokyo" };
 */
export type LocalDatabaseOptions<Kind extends DatabaseKind = DatabaseKind> = {
  libsql: LibsqlOptions;
  neon: NeonOptions;
  planetscale: PlanetScaleOptions;
}[Kind];

/**
 * A running local server.
 *
 * @example
 * const server: LocalDatabase<"libsql"> = await startDatabase("libsql");
 * const db = database(libsql(server.connection));
 * await server.close();
 */
export interface LocalDatabase<Kind extends DatabaseKind = DatabaseKind> extends AsyncDisposable {
  readonly kind: Kind;
  /** What a driver or an official client needs. Plain JSON, so it can be a Worker binding. */
  readonly connection: Kind extends "libsql" ? { url: string; authToken: string } : { url: string };
  /** How many HTTP requests and WebSocket upgrades have arrived, refused ones included. */
  readonly requests: number;
  /** How many libSQL streams, Neon WebSockets or PlanetScale transactions are open now. */
  readonly open: number;
  /** Makes the next request fail, or the ones that the fault selects. */
  inject(fault: Fault): InjectedFault;
  /** Removes every fault, and resets the connections that hang. */
  clearFaults(): void;
  /** Rolls back what is open, stops the server and deletes temporary data. Safe to call again. */
  close(): Promise<void>;
}
