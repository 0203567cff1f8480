import { database, integer, table } from "selvedge";
import { autoMigrate } from "selvedge/migrate";
import { neon } from "selvedge/neon";
import { neon as neonFetch } from "selvedge/neon/fetch";
import { neon as neonSocket } from "selvedge/neon/websocket";
import { expect, it } from "vitest";
import { failure } from "../drivers/statements.ts";
import { start } from "../testing/clients.ts";

const marks = table("marks", { id: integer().primaryKey() });

it.each([
  ["neon", neon],
  ["neon/fetch", neonFetch],
])("%s leaves a write in doubt when the compute is lost, and repeats a read", async (_, driver) => {
  await using server = await start("neon");
  const db = database(driver(server.connection));
  await autoMigrate(db, [marks]);
  for (const [id, when] of (["before", "after"] as const).entries()) {
    server.inject({ type: "crash", when });
    expect(await failure(db.run(db.insert(marks).values({ id })))).toMatchObject({
      code: "UNAVAILABLE",
      outcomeUnknown: true,
    });
  }
  const fault = server.inject({ type: "crash" });
  expect([await db.select().from(marks), fault.hits]).toEqual([[{ id: 1 }], 1]);
});

it("leaves a commit in doubt when the compute is lost", async () => {
  await using server = await start("neon");
  const db = database(neonSocket(server.connection));
  await autoMigrate(db, [marks]);
  server.inject({ type: "crash", when: "after", match: "commit" });
  const error = await failure(db.transaction((tx) => tx.insert(marks).values({ id: 2 })));
  expect([error.outcomeUnknown, await db.select().from(marks)]).toEqual([true, [{ id: 2 }]]);
});

it("has no such fault on another service", async () => {
  await using server = await start("libsql");
  expect(() => server.inject({ type: "crash" })).toThrow(/Neon's/);
});
