// selvedge/pg and selvedge/mysql2 in workerd, through Miniflare's Hyperdrive, in front of the real servers.

import { builtinModules } from "node:module";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { mysql2 } from "selvedge/mysql2";
import { pg } from "selvedge/pg";
import { afterAll, afterEach, beforeAll, describe, expect, it } from "vitest";
import { eventually, socketDrivers, startSocketServer } from "../support/socket-server.ts";
import { numbersOf, plain } from "./statements.ts";

const { outputFiles } = await build({
  entryPoints: [fileURLToPath(new URL("hyperdrive-worker.ts", import.meta.url))],
  bundle: true,
  write: false,
  format: "esm",
  conditions: ["workerd"],
  external: [...builtinModules, "node:*", "cloudflare:*"],
  banner: { js: 'import { createRequire } from "node:module"; const require = createRequire("/");' },
});

describe.each(socketDrivers)("%s", (name) => {
  let server: Awaited<ReturnType<typeof startSocketServer>>;
  let miniflare: Miniflare;
  let admin: ReturnType<typeof pg>;
  let user: string | undefined;

  async function get(path: string) {
    const response = await miniflare.dispatchFetch(`http://localhost${path}`);
    return response.ok ? response.json() : Promise.reject(new Error(await response.text()));
  }
  async function connectionsOf(work: () => Promise<unknown>) {
    const before = server.connections.accepted;
    await work();
    return server.connections.accepted - before;
  }

  beforeAll(async () => {
    server = await startSocketServer(name);
    admin = { pg, mysql2 }[name](server.directUrl);
    const url = new URL(server.connection.url);
    // Hyperdrive needs a password. PostgreSQL here trusts any, and MariaDB needs a user that has one.
    if (name === "mysql2" && !url.password) {
      url.username = url.pathname.slice(1);
      user = `${url.username}@localhost, ${url.username}@'127.0.0.1'`;
      await admin.execute(plain(`create user ${user.split(", ").map((one) => `${one} identified by 'any'`)}`), {});
      await admin.execute(plain(`grant all on ${url.username}.* to ${user}`), {});
    }
    url.password ||= "any";
    miniflare = new Miniflare(
      convertV4MiniflareOptions({
        modules: [{ type: "ESModule", path: "worker.js", contents: outputFiles[0]!.text }],
        compatibilityDate: "2026-12-01",
        compatibilityFlags: ["nodejs_compat"],
        bindings: { NAME: name },
        hyperdrives: { HYPERDRIVE: url.href },
        cf: false,
      }),
    );
    await get("/migrate");
  });
  afterEach(() => eventually(() => server.connections.open).toBe(0));
  afterAll(async () => {
    await miniflare?.dispose();
    if (user) await admin.execute(plain(`drop user ${user}`), {});
    await admin.close!();
    await server.close();
  });

  it("opens one connection for a request that queries, and none for one that does not", async () => {
    expect(await connectionsOf(() => get("/unused"))).toBe(0);
    for (const id of [10, 20]) {
      const use = async () => expect(await get(`/use?${id}`)).toEqual(["UNIQUE_VIOLATION", [{ id: id + 1 }]]);
      expect(await connectionsOf(use)).toBe(1);
    }
  });

  it("shares no connection between requests that run at once", async () => {
    const ids = Array.from({ length: 12 }, (_, i) => 100 + 2 * i);
    const use = async () =>
      expect(await Promise.all(ids.map((id) => get(`/use?${id}`)))).toEqual(
        ids.map((id) => ["UNIQUE_VIOLATION", [{ id: id + 1 }]]),
      );
    expect(await connectionsOf(use)).toBe(ids.length);
  });

  it("opens a connection for each call that is made without a handle", async () => {
    const twice = async () => expect(await get("/shared")).toBe(await get("/shared"));
    expect(await connectionsOf(twice)).toBe(2);
  });

  it("has cancelled a query that ran out of time when the handle closes", async () => {
    expect(await get("/slow")).toBe("TIMEOUT");
    const sleepers =
      name === "pg"
        ? "select count(*) from pg_stat_activity where datname = current_database() and wait_event = 'PgSleep'"
        : "select count(*) from information_schema.processlist where db = database() and state = 'User sleep'";
    await expect.poll(() => numbersOf(admin, sleepers), { timeout: 2000 }).toEqual([0]);
  });
});
