import { spawnSync } from "node:child_process";
import { cpSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { inspect } from "node:util";
import { d1 } from "selvedge/d1";
import { durableObject } from "selvedge/durable-object";
import { libsql } from "selvedge/libsql";
import { libsql as libsqlFetch } from "selvedge/libsql/fetch";
import { mysql2 } from "selvedge/mysql2";
import { neon } from "selvedge/neon";
import { neon as neonFetch } from "selvedge/neon/fetch";
import { neon as neonSocket } from "selvedge/neon/websocket";
import { pg } from "selvedge/pg";
import { planetscale } from "selvedge/planetscale";
import { expect, it, onTestFinished } from "vitest";
import { failure } from "./statements.ts";

const SECRET = "hunter2";

it.each([
  [() => libsql({ url: undefined }), /libsql\(\) needs its url/],
  [() => libsql(undefined as never), /needs its url/],
  [() => libsql({ url: "libsql://app-me.turso.io", authToken: "" }), /needs its authToken/],
  [() => libsql({ url: "file:app.db" }), /createClient/],
  [() => libsql({ url: `libsql://db.example?token=${SECRET}` }), /cannot use its url/],
  [() => libsql({ url: `https://me:${SECRET}@db.example` }), /authToken/],
  [() => libsql({ url: "libsql://db.example", authToken: `${SECRET}\nx` }), /one line/],
  [() => libsqlFetch({ url: "file:app.db" }), /give selvedge\/libsql the createClient/],
  [() => libsqlFetch({ url: "libsql://db.example?tls=0" }), /needs a port/],
  [() => libsqlFetch({ url: "https://db.example?tls=0" }), /cannot use its url/],
  [() => neon(undefined), /neon\(\) needs its url/],
  [() => neonFetch({ url: "" }), /needs its url/],
  [() => neonSocket(`mysql://me:${SECRET}@db.example/db`), /should look like postgres:/],
  [() => neon(`psql 'postgres://me:${SECRET}@db.example/db'`), /should look like postgres:/],
  [() => neon("postgres://me@db.example/db"), /needs a password/],
  [() => neon(`postgres://me:${SECRET}@db.example`), /needs a database/],
  [() => planetscale({ url: undefined }), /planetscale\(\) needs its url/],
  [() => planetscale({ url: "mysql://me@db.example/db" }), /needs its password/],
  [() => planetscale({ host: "db.example", username: undefined, password: SECRET }), /needs its username/],
  [() => planetscale({ host: `mysql://me:${SECRET}@db.example`, username: "me", password: SECRET }), /bare host/],
  [() => pg(undefined), /pg\(\) needs its url/],
  [() => pg(`mysql://me:${SECRET}@db.example/db`), /should look like postgres:/],
  [() => mysql2({ url: `postgres://me:${SECRET}@db.example/db` }), /should look like mysql:/],
  [() => mysql2("mysql://me@db.example/db", { maxConnections: 0 }), /maxConnections/],
  [() => durableObject(undefined), /new_sqlite_classes/],
  [() => d1(undefined), /d1_databases/],
])("%s is refused by name, without its secret", async (make, message) => {
  const error = await failure(make);
  expect(error).toMatchObject({ code: "CONFIGURATION", message: expect.stringMatching(message) });
  expect(inspect(error)).not.toContain(SECRET);
});

it("tells databases apart by an identity that holds no secret", () => {
  const drivers = ["a", "b"].flatMap((name) => [
    libsql({ url: `libsql://${name}.turso.io?authToken=${SECRET}` }),
    neon(`postgres://me:${SECRET}@ep.db.example/${name}`),
    neonFetch(`postgres://me:${SECRET}@ep.db.example/db?options=endpoint%3D${name}`),
    pg(`postgres://me:${SECRET}@db.example/${name}`),
    mysql2(`mysql://me:${SECRET}@db.example/${name}`),
    planetscale({ host: "db.example", username: name, password: SECRET }),
    planetscale({ url: `mysql://me:${SECRET}@db.example` }, { identity: name }),
  ]);
  expect(new Set(drivers.map(({ identity }) => identity)).size).toBe(drivers.length);
  expect(inspect(drivers, { depth: 10 })).not.toContain(SECRET);
});

it("names a missing peer package, and needs none for D1 or fetch", () => {
  const folder = mkdtempSync(join(tmpdir(), "selvedge-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const part of ["core", "adapters"])
    cpSync(new URL(`../../${part}`, import.meta.url), join(folder, part), { recursive: true });
  writeFileSync(join(folder, "package.json"), '{"type":"module"}');
  const load = (adapter: string) =>
    spawnSync(process.execPath, [join(folder, "adapters", adapter, "index.ts")], { encoding: "utf8" });
  expect(load("libsql").stderr).toContain("Cannot find package '@libsql/client'");
  expect(load("neon").stderr).toContain("Cannot find package '@neondatabase/serverless'");
  expect(load("planetscale").stderr).toContain("Cannot find package '@planetscale/database'");
  expect([load("d1").status, load("neon/fetch").status, load("libsql/fetch").status]).toEqual([0, 0, 0]);
});
