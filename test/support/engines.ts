// Without the URL of a running server, these spare each test database the start of an engine from nothing.
import { existsSync } from "node:fs";
import { cp, mkdir, mkdtemp, readFile, rename, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { type LocalDatabaseOptions, startDatabase } from "selvedge/testing";
import { startMysql } from "../../adapters/testing/planetscale/process.ts";

const modules = join(import.meta.dirname, "../../node_modules");
const remove = (folder: string) => rm(folder, { recursive: true, force: true, maxRetries: 3 });

let mysql: Promise<string> | undefined;

/** The URL of a MySQL or MariaDB server that this process's tests share. Its watchdog ends it with the process. */
export function sharedMysqlUrl(): Promise<string> {
  mysql ??= import("mysql2/promise").then(async ({ createConnection }) => {
    const probe = async (socketPath: string) => (await createConnection({ socketPath, user: "root" })).end();
    const { socketPath } = await startMysql(probe);
    return `mysql://root@localhost/?${new URLSearchParams({ socketPath })}`;
  });
  return mysql;
}

/** The folder of an empty PGlite database, kept between runs. Creating one takes several times as long as copying. */
async function emptyPglite(): Promise<string> {
  const { version } = JSON.parse(await readFile(join(modules, "@electric-sql/pglite/package.json"), "utf8"));
  const folder = join(modules, ".cache", `selvedge-pglite-${version}`);
  if (existsSync(folder)) return folder;
  await mkdir(dirname(folder), { recursive: true });
  const draft = await mkdtemp(`${folder}-`);
  await (await startDatabase("neon", { path: draft })).close();
  // Another worker may have finished first.
  await rename(draft, folder).catch(() => remove(draft));
  return folder;
}

/** A local Neon server on a copy of the empty PGlite database. */
export async function startPglite(options: LocalDatabaseOptions<"neon">) {
  const path = await mkdtemp(join(tmpdir(), "selvedge-pglite-"));
  await cp(await emptyPglite(), path, { recursive: true });
  const server = await startDatabase("neon", { ...options, path });
  const { close } = server;
  return Object.assign(server, { close: () => close().finally(() => remove(path)) });
}
