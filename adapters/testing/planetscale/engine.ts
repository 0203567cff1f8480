import type { Connection, ConnectionOptions, RowDataPacket } from "mysql2/promise";
import { fail, SelvedgeError } from "../../../core/errors.ts";
import { Lock } from "../lock.ts";
import { deadline, randomName } from "../options.ts";
import { peer } from "../peer.ts";
import { messageOf } from "../service.ts";
import type { LocalDatabaseOptions } from "../types.ts";
import { type Key, readKeys } from "./keys.ts";
import { MARIADB_COLLATION, MARIADB_SETTINGS } from "./mariadb.ts";
import { startMysql } from "./process.ts";

const STRICT = "STRICT_TRANS_TABLES,NO_ZERO_IN_DATE,NO_ZERO_DATE,ERROR_FOR_DIVISION_BY_ZERO,NO_ENGINE_SUBSTITUTION";
const IDLE_CONNECTION = 2000;
const ignore = () => {};

export interface Lease {
  connection: Connection;
  /** A connection that may hold session state is closed, never lent again. */
  release(reusable: boolean): Promise<void>;
}

export type Engine = Awaited<ReturnType<typeof openMysql>>;

export async function scalar(connection: Connection, sql: string): Promise<string> {
  const [rows] = await connection.query<RowDataPacket[][]>({ sql, rowsAsArray: true });
  return String(rows[0]?.[0]);
}

/** A server without time zone tables knows offsets only. */
function currentOffset(timeZone: string): string {
  const name = new Intl.DateTimeFormat("en", { timeZone, timeZoneName: "longOffset" }).format();
  return /[+-]\d\d:\d\d$/.exec(name)?.[0] ?? "+00:00";
}

export async function openMysql(options: LocalDatabaseOptions<"planetscale">) {
  const { default: mysql } = await peer("mysql2", "The local PlanetScale server", import("mysql2/promise"));
  const probe = async (socketPath: string) => (await mysql.createConnection({ socketPath, user: "root" })).end();
  const own = options.url === undefined ? await startMysql(probe) : undefined;
  const config: ConnectionOptions = {
    ...(own ? { socketPath: own.socketPath, user: "root" } : { uri: options.url }),
    charset: "UTF8MB4_GENERAL_CI",
    flags: ["FOUND_ROWS", "-IGNORE_SPACE", "-LOCAL_FILES"],
    connectTimeout: 60_000,
    disableEval: true,
  };
  const database = options.database ?? randomName("selvedge");
  const all = new Set<Connection>();
  const idle: { connection: Connection; timer: NodeJS.Timeout | undefined }[] = [];
  // Apart, so that open transactions can never starve the single statements that they wait for.
  const places = {
    statement: new Lock(options.maxConnections ?? 16),
    transaction: new Lock(options.maxConnections ?? 16),
  };
  let closed = false;
  let created = false;
  let mariadb = false;
  let sqlMode = "";
  let setup = "";
  let known: { keys?: Key[] } = {};

  async function administer<Result>(work: (connection: Connection) => Promise<Result>): Promise<Result> {
    const connection = await mysql.createConnection(config);
    connection.on("error", ignore);
    return work(connection).finally(() => connection.end().catch(ignore));
  }

  async function discard(connection: Connection): Promise<void> {
    const at = idle.findIndex((entry) => entry.connection === connection);
    if (at >= 0) clearTimeout(idle.splice(at, 1)[0]?.timer);
    if (!all.delete(connection)) return;
    // Unlike a goodbye, a reset is answered, so its locks are known to be free afterwards.
    await (connection.reset?.() ?? connection.changeUser({})).catch(ignore);
    await connection.end().catch(ignore);
  }

  async function connect(): Promise<Connection> {
    const connection = await mysql.createConnection(config);
    connection.on("error", () => void discard(connection));
    try {
      await connection.query(`use \`${database}\``);
      await connection.query(setup);
      if (closed) throw new Error("The server is closing");
    } catch (error) {
      connection.destroy();
      throw error;
    }
    all.add(connection);
    return connection;
  }

  async function lease(purpose: keyof typeof places): Promise<Lease> {
    await places[purpose].acquire();
    try {
      const spare = idle.pop();
      clearTimeout(spare?.timer);
      const connection = spare?.connection ?? (await connect());
      return {
        connection,
        async release(reusable) {
          if (reusable && all.has(connection)) {
            idle.push({ connection, timer: deadline(IDLE_CONNECTION, () => void discard(connection)) });
          } else await discard(connection);
          places[purpose].release();
        },
      };
    } catch (error) {
      places[purpose].release();
      throw error;
    }
  }

  async function close(): Promise<void> {
    closed = true;
    for (const { timer } of idle.splice(0)) clearTimeout(timer);
    const connections = [...all];
    all.clear();
    if (own) return own.stop();
    if (!created) return;
    await administer(async (admin) => {
      // Killed, since a running statement would hold up the drop.
      for (const { threadId } of connections) await admin.query(`kill ${threadId}`).catch(ignore);
      if (options.database === undefined) await admin.query(`drop database if exists \`${database}\``);
    });
  }

  try {
    await administer(async (admin) => {
      mariadb = /mariadb/i.test(await scalar(admin, "select version()"));
      const collation = mariadb ? MARIADB_COLLATION : "utf8mb4_0900_ai_ci";
      // MariaDB's ONLY_FULL_GROUP_BY ignores functional dependence, so it refuses what MySQL 8 accepts.
      sqlMode = [STRICT, mariadb ? "" : "ONLY_FULL_GROUP_BY", options.sqlMode].filter(Boolean).join().toUpperCase();
      const wanted = options.timeZone ?? "+00:00";
      const known = await admin.query(`set time_zone = '${wanted}'`).catch(ignore);
      const zone = known ? wanted : currentOffset(wanted);
      setup = `set sql_mode = '${sqlMode}', time_zone = '${zone}', collation_connection = '${collation}'`;
      if (mariadb) setup += `, ${MARIADB_SETTINGS}`;
      await admin.query(`create database if not exists \`${database}\` character set utf8mb4 collate ${collation}`);
      created = true;
    });
    await (await lease("statement")).release(true);
  } catch (cause) {
    await close().catch(ignore);
    if (cause instanceof SelvedgeError) throw cause;
    const remedy = 'Check "url", "sqlMode" and "timeZone", and that the user may create databases.';
    fail("CONFIGURATION", `Cannot use the MySQL server: ${messageOf(cause)}. ${remedy}`, { cause });
  }

  return {
    database,
    mariadb,
    sqlMode,
    lease,
    /** The foreign keys that Vitess manages, remembered until `forgetKeys`. */
    async keys(connection: Connection, { fresh }: { fresh: boolean }): Promise<Key[]> {
      if (options.foreignKeys === "unmanaged") return [];
      // Held here, so that a reading from before a change of the schema is not kept after it.
      const place = known;
      if (fresh || !place.keys) place.keys = await readKeys(connection);
      return place.keys;
    },
    forgetKeys(): void {
      known = {};
    },
    interrupt: (connection: Connection): Promise<unknown> =>
      administer((admin) => admin.query(`kill query ${connection.threadId}`)).catch(ignore),
    close,
  };
}
