import { inspect } from "node:util";
import { createClient } from "@libsql/client/http";
import { d1 } from "selvedge/d1";
import { libsql } from "selvedge/libsql";
import { libsql as libsqlFetch } from "selvedge/libsql/fetch";
import { neon } from "selvedge/neon";
import { neon as neonFetch } from "selvedge/neon/fetch";
import { neon as neonSocket } from "selvedge/neon/websocket";
import { planetscale } from "selvedge/planetscale";
import { describe, expect, it, vi } from "vitest";
import { reply, type Script, scriptedServer } from "./scripted-server.ts";
import { failure, plain } from "./statements.ts";

const SECRET = "hunter2-secret";
const write = plain("delete from t");
const drivers = {
  libsql: (host: string) => libsql({ url: `http://${host}`, authToken: SECRET }),
  "libsql/fetch": (host: string) => libsqlFetch({ url: `http://${host}`, authToken: SECRET }),
  neon: (host: string) => neon(`postgres://user:${SECRET}@${host}/db`),
  "neon/fetch": (host: string) => neonFetch(`postgres://user:${SECRET}@${host}/db`),
  planetscale: (host: string) => planetscale({ url: `http://user:${SECRET}@${host}` }),
};

const truncate: Script = (response) => {
  response.writeHead(200, { "content-type": "application/json", "content-length": 100 });
  response.write('{"results":[', () => response.destroy());
};

const faults: [string, Script, object][] = [
  ["a reset", (response) => response.destroy(), { code: "NETWORK" }],
  ["a truncated body", truncate, { code: "NETWORK" }],
  ["a body that is not JSON", reply(200, "<html>"), { code: "NETWORK" }],
  ["JSON of another shape", reply(200, { hello: 1 }), { code: "NETWORK" }],
  ["a 401 that quotes the credentials", reply(401, { message: `bad ${SECRET}` }), { code: "AUTHENTICATION" }],
  ["a 404", reply(404, "Not found"), { code: "CONFIGURATION" }],
  ["a 413", reply(413, "Too large"), { code: "LIMIT_EXCEEDED" }],
  [
    "a 429",
    reply(429, { message: "Slow down" }, { "retry-after": "3" }),
    { code: "UNAVAILABLE", retryAfter: 3000, outcomeUnknown: false },
  ],
  ["a 500", reply(500, { message: "Oops" }), { code: "UNAVAILABLE" }],
  [
    "a 503 with a date",
    reply(503, "Later", { "retry-after": new Date(0).toUTCString() }),
    { code: "UNAVAILABLE", retryAfter: 0 },
  ],
  ["a 507", reply(507, "Response too large"), { code: "LIMIT_EXCEEDED", outcomeUnknown: true }],
];

describe.each(Object.entries(drivers))("%s", (_, connect) => {
  it.each(faults)("classifies %s, without a retry or a secret", async (_, script, expected) => {
    const server = await scriptedServer(script);
    const driver = connect(server.host);
    const calls = [driver.execute(write, {}), ...(driver.batch ? [driver.batch([write, write], {})] : [])];
    for (const error of await Promise.all(calls.map(failure))) {
      const { code, retryAfter, outcomeUnknown } = error;
      expect({ code, retryAfter, outcomeUnknown }).toEqual(expected);
      expect(inspect(error, { depth: 10 })).not.toContain(SECRET);
    }
    expect(server.seen).toHaveLength(calls.length);
  });

  it("knows that a refused connection changed nothing", async () => {
    const server = await scriptedServer(() => {});
    await server.close();
    expect(await failure(connect(server.host).execute(write, {}))).toMatchObject({
      code: "NETWORK",
      outcomeUnknown: false,
    });
  });

  it("hangs up on a signal, with no queue to clog", async () => {
    let hungUp = 0;
    const server = await scriptedServer((response) => response.on("close", () => hungUp++));
    const driver = connect(server.host);
    const controllers = Array.from({ length: 25 }, () => new AbortController());
    const errors = controllers.map(({ signal }, i) =>
      failure(i % 2 && driver.batch ? driver.batch([write], { signal }) : driver.execute(write, { signal })),
    );
    await vi.waitFor(() => expect(server.seen).toHaveLength(25), 60_000);
    for (const [i, controller] of controllers.entries()) {
      controller.abort(i < 5 ? new DOMException("late", "TimeoutError") : undefined);
      const { code, outcomeUnknown } = await errors[i]!;
      expect([code, outcomeUnknown]).toEqual([i < 5 ? "TIMEOUT" : "ABORTED", undefined]);
    }
    await vi.waitFor(() => expect(hungUp).toBe(25), 60_000);
  });
});

describe("a transaction", () => {
  it.each(["libsql", "libsql/fetch", "planetscale"] as const)(
    "on %s ends although the server never answers",
    async (name) => {
      const server = await scriptedServer((response, request) => {
        if (!request.body.includes("delete")) reply(200, { session: {} })(response, request);
      });
      const tx = await drivers[name](server.host).begin({});
      expect((await failure(tx.execute(write, { signal: AbortSignal.timeout(50) }))).code).toBe("TIMEOUT");
      await tx.rollback().catch(() => {});
      expect((await failure(tx.commit({}))).code).toBe("TRANSACTION_CLOSED");
      expect(server.seen.filter(({ body }) => /commit/i.test(body))).toEqual([]);
    },
  );

  it("on Neon fails clearly when the WebSocket is refused", async () => {
    const server = await scriptedServer(reply(503, "No"));
    const error = await failure(neonSocket(`postgres://user:${SECRET}@${server.host}/db`).begin({}));
    expect(error).toMatchObject({ code: "NETWORK", outcomeUnknown: false });
    expect(inspect(error, { depth: 10 })).not.toContain(SECRET);
  });

  it.each([
    [
      "transaction 1234: ended at 2026-01-01 00:00:00.000 UTC (exceeded timeout: 20s) (errno 1317) (sqlstate 70100)",
      "Aborted",
      "TRANSACTION_CLOSED",
    ],
    ["Row count exceeded 100000 (errno 10001) (sqlstate HY000)", "Aborted", "LIMIT_EXCEEDED"],
    [
      "Lock wait timeout exceeded; try restarting transaction (errno 1205) (sqlstate HY000)",
      "DeadlineExceeded",
      "CONFLICT",
    ],
    ["something new (errno 1105) (sqlstate HY000)", "Aborted", "DATABASE_ERROR"],
  ])("on PlanetScale sends only a rollback after: %s", async (text, grpc, code) => {
    const message = `target: db.-.primary: vttablet: rpc error: code = ${grpc} desc = ${text}`;
    const server = await scriptedServer((response, request) =>
      reply(200, { session: {}, ...(request.body.includes("delete") && { error: { code: "UNKNOWN", message } }) })(
        response,
        request,
      ),
    );
    const tx = await drivers.planetscale(server.host).begin({});
    expect((await failure(tx.execute(write, {}))).code).toBe(code);
    expect((await failure(tx.execute(write, {}))).code).toBe("TRANSACTION_CLOSED");
    expect((await failure(tx.commit({}))).code).toBe("TRANSACTION_CLOSED");
    expect(server.seen.map(({ body }) => JSON.parse(body).query)).toEqual(["begin", write.sql, "rollback"]);
  });
});

it.each([
  [401, "AUTHENTICATION"],
  [429, "UNAVAILABLE"],
  [503, "UNAVAILABLE"],
])("a ready libSQL client's status %i is %s", async (status, code) => {
  const { host } = await scriptedServer(reply(status, "No"));
  expect((await failure(libsql(createClient({ url: `http://${host}` })).execute(write, {}))).code).toBe(code);
});

it.each([
  ["D1_ERROR: Network connection lost.", "NETWORK"],
  ["D1_ERROR: D1 DB is overloaded. Too many requests queued.", "UNAVAILABLE"],
  ["D1_ERROR: D1 DB reset because its code was updated.", "UNAVAILABLE"],
  ["D1_ERROR: D1 DB storage operation exceeded timeout which caused object to be reset.", "TIMEOUT"],
  ["Your account has exceeded D1's free tier daily row read limit.", "LIMIT_EXCEEDED"],
  ["D1_ERROR: Exceeded maximum DB size", "LIMIT_EXCEEDED"],
  ["D1_ERROR: no such table: overloaded: SQLITE_ERROR", "DATABASE_ERROR"],
])("D1's %s is %s", async (message, code) => {
  const broken = () => Promise.reject(new Error(message));
  const statement = { bind: () => statement, raw: broken };
  expect((await failure(d1({ prepare: () => statement, batch: broken }).execute(write, {}))).code).toBe(code);
});

it("reads a libSQL server's wording of an error that has a position", async () => {
  const error = { code: "SQL_INPUT_ERROR", message: "SQL input error: no such column: b (at offset 7)" };
  const results = [
    { type: "error", error },
    { type: "ok", response: { type: "close" } },
  ];
  const { host } = await scriptedServer(reply(200, { results }));
  expect((await failure(drivers.libsql(host).execute(write, {}))).message).toContain("(no such column: b)");
});
