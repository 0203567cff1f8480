// The container, the adapters and the ORM together, on a libSQL server.
import { Hono } from "hono";
import { database, sql } from "selvedge";
import { checkHealth, container, scoped, signal, singleton } from "selvedge/container";
import { inject, scopes } from "selvedge/hono";
import { lambda, sqs } from "selvedge/lambda";
import { libsql } from "selvedge/libsql";
import { startDatabase } from "selvedge/testing";
import { expect, onTestFinished, test } from "vitest";
import { never, rejection, sleep } from "../container/helpers.ts";
import { sqsEvent } from "../support/lambda-runtime.ts";

const context = { awsRequestId: "id", getRemainingTimeInMillis: () => 60_000 };
const note = (text: string) => sql`insert into notes (text) values (${text})`;

async function setUp() {
  const server = await startDatabase("libsql");
  onTestFinished(() => server.close());
  const outside = database(libsql(server.connection));
  await outside.execute(sql`create table notes (text text not null unique)`);
  const errors: Error[] = [];
  const primary = singleton("primary", {}, () => database(libsql(server.connection)));
  const db = scoped("db", { primary, signal }, ({ primary, signal }) => primary.forRequest({ signal }));
  const app = container({ services: [db], onError: (error) => errors.push(error) });
  const notes = async () =>
    (await outside.execute(sql`select text from notes order by rowid`)).rows.map((row) => row.text);
  return { server, app, primary, db, errors, notes };
}

test("deferred work and disposers can query, each once; the handle closes with its scope, the database at stop", async () => {
  const { app, primary, db, errors, notes } = await setUp();
  const audit = scoped("audit", { db }, ({ db }) => ({ db }), { dispose: ({ db }) => db.execute(note("disposer")) });
  const kept = await lambda(app, async (_, scope) => {
    const got = await scope.get({ db, primary, audit });
    scope.defer(() => got.db.execute(note("function")));
    scope.defer(got.db.execute(note("query")));
    return got;
  })({}, context);
  expect([await notes(), errors]).toEqual([["query", "function", "disposer"], []]);
  await expect(kept.db.execute(sql`select 1`)).rejects.toMatchObject({ code: "HANDLE_CLOSED" });
  await kept.primary.health();
  await app.stop();
  await expect(kept.primary.health()).rejects.toMatchObject({ code: "HANDLE_CLOSED" });
});

test("a transaction that its handler abandons is rolled back by teardown", async () => {
  const { app, db, notes } = await setUp();
  await app.run(async (scope) => {
    const handle = await scope.get(db);
    await new Promise((wrote) => handle.transaction((tx) => tx.execute(note("lost")).then(wrote).then(never)));
  });
  await app.run(async (scope) => (await scope.get(db)).execute(note("next")));
  expect(await notes()).toEqual(["next"]);
});

test("a streamed body can query to its end", async () => {
  const { app, db, notes } = await setUp();
  const api = new Hono().use(scopes(app)).get("/", inject({ db }), (c) => {
    const left = ["a", "b", "c"];
    const pull = async (controller: ReadableStreamDefaultController) => {
      const text = left.shift();
      if (!text) return controller.close();
      await sleep(5);
      await c.var.db.execute(note(text));
      controller.enqueue(new TextEncoder().encode(text));
    };
    return c.body(new ReadableStream({ pull }));
  });
  expect(await (await api.request("/")).text()).toBe("abc");
  expect(await notes()).toEqual(["a", "b", "c"]);
});

test("an SQS record that the database refuses fails alone", async () => {
  const { app, db, notes } = await setUp();
  const insert = sqs(async ({ body }, scope) => (await scope.get(db)).execute(note(body)), { concurrency: 1 });
  const { batchItemFailures } = await lambda(app, insert)(sqsEvent(["a", "a", "b"]), context);
  expect([batchItemFailures, await notes()]).toEqual([[{ itemIdentifier: "1" }], ["a", "b"]]);
});

test("a query that hangs is cancelled before Lambda's deadline", async () => {
  const { server, app, db } = await setUp();
  server.inject({ type: "hang" });
  const handler = lambda(app, async (_, scope) => (await scope.get(db)).execute(sql`select 1`));
  const error = await rejection(handler({}, { ...context, getRemainingTimeInMillis: () => 600 }));
  expect(error.code).toMatch(/TIMEOUT|ABORTED/);
  expect((await handler({}, context)).rows).toHaveLength(1);
});

test("a check of the request's handle asks the database behind it", async () => {
  const { server, app, db } = await setUp();
  expect(await checkHealth(app, { services: [db] })).toMatchObject({ healthy: true, checks: [{ name: "primary" }] });
  await server.close();
  expect((await checkHealth(app, { services: [db] })).healthy).toBe(false);
});
