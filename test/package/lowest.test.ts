// A project that has the lowest supported version of everything installs the package, and passes the contracts.

import { cp, mkdir, readFile, symlink, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { beforeAll, expect, test, vi } from "vitest";
import { LOWEST } from "../../adapters/testing/peer.ts";
import { root, run, scratchFolder, tool } from "../support/commands.ts";

// These tests install from the registry, or from npm's cache of it.
vi.setConfig({ testTimeout: 900_000, hookTimeout: 900_000 });

const folder = await scratchFolder();
const manifest = JSON.parse(await readFile(join(root, "package.json"), "utf8"));
const tarball = join(folder, `selvedge-${manifest.version}.tgz`);
const peers = Object.entries<string>(manifest.peerDependencies).filter(([, range]) => range !== "*");
const lowest = { ...LOWEST, ...Object.fromEntries(peers.map(([name, range]) => [name, /[\d.]+/.exec(range)![0]])) };

const npm = (cwd: string, ...args: string[]) => run(cwd, "npm", ...args, "--prefer-offline", "--no-audit", "--no-fund");
const node = (cwd: string, script: string) => run(cwd, process.execPath, "--input-type=module", "-e", script);

async function projectOn(path: string, dependencies: object) {
  const project = join(folder, path);
  await mkdir(project, { recursive: true });
  await writeFile(join(project, "package.json"), JSON.stringify({ type: "module", dependencies }));
  await npm(project, "install");
  return project;
}

async function lockedVersions(project: string) {
  const { packages } = JSON.parse(await readFile(join(project, "package-lock.json"), "utf8"));
  return Object.fromEntries(Object.entries<any>(packages).map(([path, { version }]) => [path, version]));
}

let project: string;
let before: object;

// The build goes to a folder of its own: other tests are using this repository's dist.
beforeAll(async () => {
  const staged = join(folder, "staged");
  await tool("tsc", "-p", "tsconfig.build.json", "--outDir", join(staged, "dist"));
  await writeFile(join(staged, "package.json"), JSON.stringify({ ...manifest, scripts: {} }));
  await run(staged, "npm", "pack", "--pack-destination", folder);
  project = await projectOn("outer/project", lowest);
  before = await lockedVersions(project);
  await npm(project, "install", tarball);
});

test("a plain npm install changes no version that the project had, and an app runs", async () => {
  expect(await lockedVersions(project)).toMatchObject(before);
  const app = `import { Hono } from "hono";
    import { database, integer, table } from "selvedge";
    import { container, scoped } from "selvedge/container";
    import { inject, scopes } from "selvedge/hono";
    import { libsql } from "selvedge/libsql";
    import { autoMigrate } from "selvedge/migrate";
    import { neon } from "selvedge/neon";
    import { startDatabase } from "selvedge/testing";
    const notes = table("notes", { id: integer().primaryKey() });
    for (const [kind, driver] of Object.entries({ libsql, neon })) {
      const server = await startDatabase(kind);
      const shared = database(driver(server.connection));
      await autoMigrate(shared, [notes]);
      const db = scoped("db", {}, () => shared.forRequest());
      const api = new Hono()
        .use("*", scopes(container({ services: [db] })))
        .get("/", inject({ db }), async (c) => c.json(await c.var.db.insert(notes).values({ id: 7 }).returning()));
      console.log(await (await api.request("/")).text());
      await server.close();
    }`;
  expect(await node(project, app)).toBe('[{"id":7}]\n[{"id":7}]\n');
});

test("the contracts of the drivers and of Hono hold", async () => {
  // The sources find the project's packages first, and the repository's tools in the folder above.
  await symlink(join(root, "node_modules"), join(project, "../node_modules"));
  for (const part of ["core", "adapters", "test", "vitest.config.ts", "tsconfig.json"]) {
    await cp(join(root, part), join(project, part), { recursive: true, filter: (path) => !/test.bench$/.test(path) });
  }
  const contracts = (databases: string, ...files: string[]) =>
    run(
      project,
      "env",
      "-u",
      "CI",
      `SELVEDGE_DATABASES=${databases}`,
      join(root, "node_modules/.bin/vitest"),
      "run",
      "--maxWorkers=1",
      ...files,
    );
  const sockets = process.env.SELVEDGE_POSTGRES_URL ? "pg,mysql2" : "mysql2";
  const drivers = ["transport", "transaction-faults", "libsql-local", "particulars", "workerd"];
  const files = [...drivers.map((name) => `drivers/${name}`), "platforms/hono", "platforms/database"];
  const passed = /Tests +\d{2,} passed/;
  expect(await contracts("libsql,neon,planetscale", ...files.map((name) => `test/${name}.test.ts`))).toMatch(passed);
  expect(await contracts(`libsql,neon,planetscale,${sockets}`, "test/drivers/contract.test.ts")).toMatch(passed);
});

test("older packages never block the install, and are refused by name when they are used", async () => {
  const old = await projectOn("old", { pg: "8.7.0", ws: "7.5.10", mysql2: "2.3.3" });
  await npm(old, "install", tarball);
  const clients = ["@libsql/client@0.3.6", "@neondatabase/serverless@0.9.5", "@planetscale/database@1.18.0"];
  await npm(old, "install", "--legacy-peer-deps", ...clients);
  const script = `import { libsql } from "selvedge/libsql";
    import { neon } from "selvedge/neon";
    import { planetscale } from "selvedge/planetscale";
    import { startDatabase } from "selvedge/testing";
    import { createServer } from "node:http";
    const server = createServer((_, response) => response.end("{}"));
    await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
    const host = "127.0.0.1:" + server.address().port;
    const use = (driver) => driver.execute({ sql: "select 1", params: [] }, {});
    for (const attempt of [
      () => use(libsql({ url: "http://" + host })),
      () => use(neon("postgres://me:secret@" + host + "/db")),
      () => use(planetscale({ url: "http://me:secret@" + host })),
      () => startDatabase("neon", { url: "postgres://me@" + host + "/db" }),
      () => startDatabase("planetscale"),
    ]) await (async () => attempt())().catch((error) => console.log(error.code, error.message));
    server.close();`;
  expect((await node(old, script)).trim().split("\n")).toEqual(
    ["@libsql/client", "@neondatabase/serverless", "@planetscale/database", "pg", "mysql2"].map((name) =>
      expect.stringMatching(new RegExp(`^CONFIGURATION .*or later.*npm install ${name}@latest$`)),
    ),
  );
});
