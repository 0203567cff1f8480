// Errors that only a hosted service gives, in the words of its source or its documents.

import { inspect } from "node:util";
import { database, sql } from "selvedge";
import { d1 } from "selvedge/d1";
import { libsql } from "selvedge/libsql";
import { neon } from "selvedge/neon";
import { neon as neonFetch } from "selvedge/neon/fetch";
import { planetscale } from "selvedge/planetscale";
import { describe, expect, it } from "vitest";
import { reply, scriptedServer } from "../drivers/scripted-server.ts";
import { failure } from "../drivers/statements.ts";

const write = sql`update t set n = n + 1`;
const options = { retry: { delay: 1 } };

describe.each([
  ["neon", neon],
  ["neon/fetch", neonFetch],
])("%s", (_, driver) => {
  async function answering(code: string, message: string) {
    const server = await scriptedServer(reply(400, { code, message, severity: "" }));
    return { server, db: database(driver(`postgres://u:p@${server.host}/db`), options) };
  }

  it.each([
    ["", "connection closed"],
    ["", "error communicating with the server: Connection reset by peer (os error 104)"],
    ["", "Couldn't connect to compute node"],
    ["", "Control plane request failed"],
    ["08P01", "Query cancelled, connection was terminated"],
    ["08P01", "query_wait_timeout"],
    ["08P01", "server conn crashed?"],
    ["57P01", "terminating connection due to administrator command"],
  ])("leaves a write in doubt and repeats a read after: %s %s", async (code, message) => {
    const { server, db } = await answering(code, message);
    expect(await failure(db.execute(write))).toMatchObject({ code: "UNAVAILABLE", outcomeUnknown: true });
    expect(server.seen).toHaveLength(1);
    await failure(db.execute(sql`select 1`, { readOnly: true }));
    expect(server.seen).toHaveLength(4);
  });

  it.each([
    ["", "unexpected message from server", "DATABASE_ERROR", true],
    ["", "too many parameters (max is 32767)", "LIMIT_EXCEEDED", undefined],
    ["", "password authentication failed for user 'u'", "AUTHENTICATION", undefined],
    ["08P01", "bind message supplies 1 parameters, but prepared statement requires 2", "DATABASE_ERROR", undefined],
  ])("does not take for a lost compute: %s %s", async (state, message, code, unknown) => {
    const error = await failure((await answering(state, message)).db.execute(write));
    expect([error.code, error.outcomeUnknown]).toEqual([code, unknown]);
  });
});

describe("Vitess", () => {
  const tablet = (text: string, code = "Unknown") =>
    `target: db.-.primary: vttablet: rpc error: code = ${code} desc = ${text}`;
  const mysql = (number: number, text: string) =>
    tablet(`${text} (errno ${number}) (sqlstate HY000) (CallerID: u): Sql: "select 'private'", BindVars: {}`);
  const parent = "Cannot delete or update a parent row: a foreign key constraint fails";
  const violation = mysql(
    1451,
    `${parent} (\`db\`.\`posts\`, CONSTRAINT \`by\` FOREIGN KEY (\`author_id\`) REFERENCES)`,
  );

  async function answering(message: string) {
    const server = await scriptedServer((response, request) => {
      const error = request.body.includes("n + 1") ? { code: "UNKNOWN", message } : undefined;
      reply(200, { session: {}, error })(response, request);
    });
    return { server, db: database(planetscale({ url: `http://u:p@${server.host}` })) };
  }

  it.each([
    [parent, "FOREIGN_KEY_VIOLATION", /delete its children first/],
    ["Cannot add or update a child row: a foreign key constraint fails", "FOREIGN_KEY_VIOLATION", /parent first/],
    [`reverted partial DML execution failure: ${violation}`, "FOREIGN_KEY_VIOLATION", /table posts, column author_id/],
    [
      `transaction rolled back to reverse changes of partial DML execution: ${mysql(1062, "Duplicate entry 'private' for key 't.u'")}`,
      "UNIQUE_VIOLATION",
      /table t, constraint u/,
    ],
    ["VT10001: foreign key constraints are not allowed", "DATABASE_ERROR", /VT10001.*"Allow foreign key constraints"/],
    ["VT09019: keyspace 'db' has cyclic foreign keys. Cycle exists", "DATABASE_ERROR", /VT09019.*cascades to itself/],
    [
      "VT12001: unsupported: ON DUPLICATE KEY UPDATE with foreign keys with unique keys",
      "DATABASE_ERROR",
      /with unique keys\).*use an update/,
    ],
    ["VT12001: unsupported: correlated subquery 'private'", "DATABASE_ERROR", /correlated subquery\).*another way/],
    ["VT09005: no database selected: use keyspace", "DATABASE_ERROR", /VT09005.*view exists/],
    [tablet("transaction pool connection limit exceeded", "ResourceExhausted"), "UNAVAILABLE", /Nothing was applied/],
    [mysql(1038, "Out of sort memory, consider increasing server sort buffer size"), "LIMIT_EXCEEDED", /large JSON/],
    [mysql(3157, "The JSON document exceeds the maximum depth."), "INVALID_VALUE", /100 levels.*Flatten/],
    [mysql(1055, "Expression #1 of SELECT list is not in GROUP BY clause"), "DATABASE_ERROR", /#1.*in a subquery/],
    [
      mysql(3065, "Expression #1 of ORDER BY clause is not in SELECT list"),
      "DATABASE_ERROR",
      /only by what it selects/,
    ],
    [mysql(3757, "Cannot create a functional index on an expression"), "DATABASE_ERROR", /char\(n\)/],
    [mysql(3821, "Check constraint 'c' is not found in the table."), "DATABASE_ERROR", /'c'.*deploy request/],
    [mysql(3823, "Column 'a' cannot be used in a check constraint 'c'"), "DATABASE_ERROR", /'a'.*Drop the check/],
  ])("names the cause and the remedy of: %s", async (text, code, message) => {
    const error = await failure((await answering(text)).db.execute(write));
    expect(error).toMatchObject({ code, message: expect.stringMatching(message) });
    expect(error.outcomeUnknown).toBeFalsy();
    expect(inspect({ ...error, message: error.message })).not.toContain("private");
  });

  it.each([
    ["transaction rolled back to reverse changes of partial DML execution: ", "rollback"],
    ["reverted partial DML execution failure: ", "commit"],
  ])("after '%s' a transaction can only end with %s", async (prefix, end) => {
    const { server, db } = await answering(prefix + violation);
    const tx = await db.driver.begin({});
    const error = await failure(tx.execute({ sql: "update t set n = n + 1", params: [] }, {}));
    expect(error.code).toBe("FOREIGN_KEY_VIOLATION");
    await tx.commit({}).catch(() => {});
    expect(server.seen.map(({ body }) => JSON.parse(body).query).slice(2)).toEqual([end]);
  });
});

it.each([
  ["Server can't handle additional transactions", "CONFLICT", /Try again/],
  ["database is locked", "CONFLICT", /locked/],
  ["no such column: b in update t set b = 'private' at offset 13", "DATABASE_ERROR", /\(no such column: b\)/],
])("a libSQL replica's '%s' is %s", async (text, code, message) => {
  const error = { code: "PROXY_ERROR", message: `error executing a request on the primary: ${text}` };
  const results = [
    { type: "error", error },
    { type: "ok", response: { type: "close" } },
  ];
  const { host } = await scriptedServer(reply(200, { results }));
  expect(await failure(database(libsql({ url: `http://${host}` })).execute(write))).toMatchObject({
    code,
    message: expect.stringMatching(message),
  });
});

it.each([
  ["D1 DB's isolate exceeded its memory limit and was reset.", "LIMIT_EXCEEDED", true],
  ["D1 DB exceeded its CPU time limit and was reset.", "TIMEOUT", true],
  ["D1 DB reset because its code was updated.", "UNAVAILABLE", true],
  ["Exceeded maximum DB size", "LIMIT_EXCEEDED", undefined],
])("D1's '%s' is %s, and a write's outcome is unknown: %s", async (text, code, unknown) => {
  const broken = () => Promise.reject(new Error(`D1_ERROR: ${text}`));
  const statement = { bind: () => statement, raw: broken };
  const error = await failure(database(d1({ prepare: () => statement, batch: broken })).execute(write));
  expect([error.code, error.outcomeUnknown]).toEqual([code, unknown]);
});
