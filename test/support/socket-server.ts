// An empty database on the real server, behind a loopback relay that counts round trips and injects faults.
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { createConnection } from "mysql2/promise";
import pg from "pg";
import type { Fault } from "selvedge/testing";
import { expect } from "vitest";
import { Faults, runsFirst } from "../../adapters/testing/faults.ts";
import { fatal } from "../../adapters/testing/neon/wire.ts";
import { hasMysql, type OpenOptions } from "./databases.ts";
import { sharedMysqlUrl } from "./engines.ts";

/** What a driver asks for itself, which is not counted. */
const HOUSEKEEPING = /\/\* ping \*\/|select version\(\), @@|information_schema\.processlist where id|kill \d+$/;

/** Those that have a server here. In CI both must. */
export const socketDrivers = (["pg", "mysql2"] as const).filter((name) =>
  name === "pg"
    ? process.env.SELVEDGE_POSTGRES_URL || process.env.CI === "true"
    : hasMysql || process.env.CI === "true",
);

export const eventually = (read: () => unknown) => expect.poll(read, { timeout: 30_000, interval: 10 });

async function administer(name: "pg" | "mysql2", url: string, ...statements: string[]) {
  const client = name === "pg" ? new pg.Client(url) : await createConnection(url);
  await client.connect();
  try {
    for (const sql of statements) await (client as pg.Client).query(sql);
  } finally {
    await client.end();
  }
}

/** MariaDB may have no tables of zones. */
const offsetOf = (timeZone: string) =>
  /[+-]\d\d:\d\d$/.exec(new Intl.DateTimeFormat("en", { timeZone, timeZoneName: "longOffset" }).format())?.[0] ??
  "+00:00";

function mysqlQuery(sql: string): Buffer {
  const packet = Buffer.from(`\0\0\0\0\x03${sql}`);
  packet.writeUIntLE(packet.length - 4, 0, 3);
  return packet;
}

export async function startSocketServer(name: "pg" | "mysql2", options: OpenOptions = {}) {
  const { SELVEDGE_POSTGRES_URL, SELVEDGE_MYSQL_URL } = process.env;
  const real = name === "pg" ? SELVEDGE_POSTGRES_URL : SELVEDGE_MYSQL_URL || (await sharedMysqlUrl());
  if (!real) throw new Error("The tests of selvedge/pg need a PostgreSQL server: set SELVEDGE_POSTGRES_URL.");
  const url = new URL(real);
  const path = url.searchParams.get("socketPath");
  const upstream = path ? { path } : { host: url.hostname, port: Number(url.port) || (name === "pg" ? 5432 : 3306) };
  const database = `selvedge_${randomBytes(9).toString("hex")}`;
  const { timeZone = "Asia/Kathmandu", sqlMode, latency } = options;
  const zone = name === "pg" ? [`alter database ${database} set timezone = '${timeZone}'`] : [];
  if (options.setting && name === "pg") zone.push(`alter database ${database} set ${options.setting}`);
  await administer(name, real, `create database ${database}${name === "pg" ? "" : " character set utf8mb4"}`, ...zone);
  const mode = sqlMode === undefined ? "" : `, sql_mode = ${sqlMode ? `concat(@@sql_mode, ',${sqlMode}')` : "''"}`;
  const settings = mysqlQuery(
    `set time_zone = '${offsetOf(timeZone)}'${mode}${options.setting ? `, ${options.setting}` : ""}`,
  );

  const faults = new Faults();
  const sockets = new Set<Socket>();
  const transactions = new Set<Socket>();
  const counts = { requests: 0, accepted: 0 };

  function relay(client: Socket) {
    const server = connect({ ...upstream, noDelay: true });
    const gone = new AbortController();
    let answer = (bytes: Buffer): unknown => client.write(bytes);
    let answered = true;
    let settled = name === "pg";
    let queue: Promise<unknown> = Promise.resolve();
    counts.accepted++;
    sockets.add(client);
    server.on("data", (bytes: Buffer) => {
      answered = true;
      answer(bytes);
    });
    server.on("error", () => {}).on("close", () => client.end());
    client
      .on("error", () => {})
      .on("close", () => {
        sockets.delete(client);
        transactions.delete(client);
        gone.abort();
        void queue.then(() => server.end());
      });

    /** Sends bytes, and keeps the start of their answer from the client. */
    const intercept = (bytes: Buffer) =>
      new Promise((resolve) => {
        answer = resolve;
        server.write(bytes);
      });

    async function strike(fault: Fault, bytes: Buffer) {
      if (fault.type === "delay") return sleep(fault.ms).then(() => server.write(bytes));
      if (fault.type === "expire" && name === "pg") client.write(fatal("25P03", "idle-in-transaction timeout"));
      // Not awaited, since the rest of the request may be queued behind its start.
      void Promise.all([runsFirst(fault) && intercept(bytes), fault.type === "hang" && faults.hang(gone.signal)]).then(
        () => server.end(),
      );
    }

    async function pass(bytes: Buffer, opensRequest: boolean) {
      if (!opensRequest) return server.write(bytes);
      if (!settled) {
        await intercept(settings);
        answer = (more) => client.write(more);
        settled = true;
      }
      const text = bytes.toString();
      if (HOUSEKEEPING.test(text)) return server.write(bytes);
      counts.requests++;
      const fault = faults.take([text], transactions.has(client));
      if (/(commit|rollback)(\0|$)/.test(text)) transactions.delete(client);
      else if (/\0begin[a-z ]*\0|start transaction/.test(text)) transactions.add(client);
      if (latency) await sleep(latency);
      return fault ? strike(fault, bytes) : server.write(bytes);
    }

    client.on("data", (bytes: Buffer) => {
      // Postgres's Parse, or MySQL's COM_QUERY.
      const opensRequest = answered && (name === "pg" ? bytes[0] === 0x50 : bytes[3] === 0 && bytes[4] === 3);
      answered = false;
      queue = queue.then(() => pass(bytes, opensRequest));
    });
  }

  const listener = createServer({ noDelay: true }, relay);
  await once(listener.listen(0, "127.0.0.1"), "listening");
  const { port } = listener.address() as AddressInfo;
  const dropSockets = () => {
    for (const socket of sockets) socket.destroy();
  };
  async function close() {
    faults.clear();
    dropSockets();
    listener.close();
    await administer(name, real!, `drop database if exists ${database}${name === "pg" ? " with (force)" : ""}`);
  }
  return {
    /** The database, past the relay. */
    directUrl: Object.assign(new URL(real), { pathname: database }).href,
    connection: { url: Object.assign(url, { host: `127.0.0.1:${port}`, pathname: database, search: "" }).href },
    get requests() {
      return counts.requests;
    },
    /** Transactions that are open. */
    get open() {
      return transactions.size;
    },
    /** Connections so far, and those that are open. */
    get connections() {
      return { accepted: counts.accepted, open: sockets.size };
    },
    inject: (fault: Fault) => faults.add(fault),
    clearFaults: () => faults.clear(),
    dropSockets,
    /** Makes the open connections swallow what is sent, as a forgetful firewall does. */
    silenceSockets() {
      for (const socket of sockets) socket.removeAllListeners("data");
    },
    close,
    [Symbol.asyncDispose]: close,
  };
}
