import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createClient } from "@libsql/client/http";
import { neon, neonConfig, Client as SocketClient } from "@neondatabase/serverless";
import { Client } from "@planetscale/database";
import { type DatabaseKind, type LocalDatabase, startDatabase } from "selvedge/testing";
import { expect, onTestFinished } from "vitest";

neonConfig.fetchEndpoint = (host, port) => `http://${host}:${port}/sql`;
neonConfig.wsProxy = (host, port) => `${host}:${port}/v2`;
neonConfig.useSecureWebSocket = false;

export const postgresUrl = process.env.SELVEDGE_POSTGRES_URL;
export const mysqlUrl = process.env.SELVEDGE_MYSQL_URL;
export const hasMysqlBinary = ["mariadbd", "mysqld"].some((name) => spawnSync(name, ["--version"]).status === 0);
export const hasMysql = mysqlUrl !== undefined || hasMysqlBinary;

if (process.env.CI === "true" && !(postgresUrl && mysqlUrl && hasMysqlBinary)) {
  throw new Error("CI skips no database: set SELVEDGE_POSTGRES_URL and SELVEDGE_MYSQL_URL, and put mariadbd on PATH.");
}

/** Each kind of server, on the quickest engine at hand. */
export const start = <Kind extends DatabaseKind>(kind: Kind, options: object = {}): Promise<LocalDatabase<Kind>> =>
  startDatabase(kind, { url: { libsql: undefined, neon: postgresUrl, planetscale: mysqlUrl }[kind], ...options });

export const kinds: DatabaseKind[] = hasMysql ? ["libsql", "neon", "planetscale"] : ["libsql", "neon"];

/** Runs one statement through the official client of the server's service. */
export async function query(server: Pick<LocalDatabase, "kind" | "connection">, sql: string, signal?: AbortSignal) {
  const { kind, connection } = server;
  const send = (input: any, init?: any) => fetch(input, { ...init, signal });
  if (kind === "neon") {
    return neon(connection.url).query(sql, [], { arrayMode: true, fetchOptions: { signal } }) as Promise<any[][]>;
  }
  if (kind === "planetscale") {
    return (await new Client({ ...connection, fetch: send }).execute<any[]>(sql, { as: "array" })).rows;
  }
  return (await createClient({ ...connection, fetch: send }).execute(sql)).rows.map((row) => Array.from<any>(row));
}

export const count = async (server: LocalDatabase, table: string) =>
  Number((await query(server, `select count(*) from ${table}`))[0]![0]);

export async function openSocket(url: string) {
  const client = new SocketClient(url);
  client.on("error", () => {});
  await client.connect();
  return client;
}

export const eventually = (read: () => unknown) => expect.poll(read, { timeout: 30_000, interval: 10 });

export function temporaryFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), "selvedge-test-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
