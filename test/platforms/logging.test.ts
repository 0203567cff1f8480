import { inspect } from "node:util";
import { createClient } from "@libsql/client/web";
import { Client } from "@planetscale/database";
import { type Driver, database, table, tenant, text } from "selvedge";
import { d1 } from "selvedge/d1";
import { libsql } from "selvedge/libsql";
import { neon } from "selvedge/neon";
import { neon as neonFetch } from "selvedge/neon/fetch";
import { neon as neonWebSocket } from "selvedge/neon/websocket";
import { planetscale } from "selvedge/planetscale";
import { expect, test } from "vitest";

const SECRET = "made-up-secret";
const turso = { url: "http://127.0.0.1:1", authToken: SECRET };
const postgres = `postgres://user:${SECRET}@127.0.0.1:1/db`;
const vitess = { url: `http://user:${SECRET}@127.0.0.1:1` };
const notes = table("notes", { owner: text() });

test.each<[string, () => Driver]>([
  ["libsql", () => libsql(turso)],
  ["libsql with a client", () => libsql(createClient(turso))],
  ["neon", () => neon(postgres)],
  ["neon/fetch", () => neonFetch(postgres)],
  ["neon/websocket", () => neonWebSocket(postgres)],
  ["planetscale", () => planetscale(vitess)],
  ["planetscale with a client", () => planetscale(new Client(vitess))],
  ["d1", () => d1({ prepare() {}, token: SECRET } as never)],
])("logging %s, its database or a request handle prints no secret", (_, connect) => {
  const driver = connect();
  const db = database(driver);
  for (const subject of [driver, db, db.forRequest({ filters: [tenant(notes.owner, SECRET)] })]) {
    const printed = inspect(subject, { depth: null, showHidden: true, customInspect: false });
    expect(printed + JSON.stringify(subject)).not.toContain(SECRET);
  }
});
