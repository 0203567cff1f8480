import { neon as createClient, neonConfig } from "@neondatabase/serverless";
import { neon } from "selvedge/neon";
import { neon as neonFetch } from "selvedge/neon/fetch";
import { expect, it, onTestFinished, vi } from "vitest";
import type { Driver } from "../../core/contracts/driver.ts";
import { failure, plain } from "./statements.ts";

const url = "postgres://me:p%40ss@ep-one.region.neon.example/db?sslmode=require";
const answer = { fields: [{ name: "a", dataTypeID: 23 }], rows: [["1"], [null]], rowCount: 2, command: "SELECT" };
const statement = { sql: "select $1, $2, $3", params: ["é'\\😀", null, "\ud800"] };
const success = (init: RequestInit) =>
  Response.json(`${init.body}`.includes("queries") ? { results: [answer] } : answer);

/** Runs a call on both transports, against a fetch that goes nowhere, and gives what each sent and got. */
async function onBoth(call: (driver: Driver) => Promise<unknown>, respond: (init: RequestInit) => Response) {
  onTestFinished(() => void vi.unstubAllGlobals());
  const outcomes = [];
  for (const connect of [neon, neonFetch]) {
    const requests: object[] = [];
    vi.stubGlobal("fetch", async (target: string, init: any) => {
      // The official client alone names itself to the server.
      const connection = init.headers["Neon-Connection-String"].replace(/[?&]application_name=[^&]*/, "");
      requests.push({ target, ...init, headers: { ...init.headers, "Neon-Connection-String": connection } });
      return respond(init);
    });
    outcomes.push({ outcome: await call(connect(url)), requests });
  }
  expect(outcomes[1]).toEqual(outcomes[0]);
  return outcomes[0]!;
}

it.each([
  (driver: Driver) => driver.execute(statement, {}),
  (driver: Driver) => driver.execute(plain("select 1"), { readOnly: true }),
  (driver: Driver) => driver.batch!([statement], {}),
  (driver: Driver) => driver.batch!([statement], { readOnly: true }),
])("neon/fetch sends what the official client sends for %s", async (call) => {
  const { outcome, requests } = await onBoth(call, success);
  expect(requests).toMatchObject([{ target: "https://api.region.neon.example/sql" }]);
  expect([outcome].flat()).toEqual([{ columns: ["a"], rows: [["1"], [null]], rowCount: 2 }]);
});

it.each([
  [
    "UNIQUE_VIOLATION",
    400,
    {
      message: "duplicate key",
      code: "23505",
      table: "t",
      constraint: "c",
      column: null,
      detail: "Key (a)=(1) already exists.",
    },
  ],
  ["CONFLICT", 400, { message: "could not serialize access", code: "40001", table: null, where: null }],
  ["TIMEOUT", 400, { message: "canceling statement due to statement timeout", code: "57014" }],
  ["AUTHENTICATION", 400, { message: "password authentication failed for user 'me'", code: "" }],
  ["LIMIT_EXCEEDED", 400, { message: "request is too large (max is 67108864 bytes)" }],
  ["DATABASE_ERROR", 400, { message: 'relation "t" does not exist', code: "42P01" }],
  ["UNAVAILABLE", 500, { message: "Control plane request failed" }],
  ["NETWORK", 400, "<html>"],
])("neon/fetch gives the same %s", async (code, status, body) => {
  const { outcome } = await onBoth(
    async (driver) => {
      const error = await failure(driver.execute(statement, {}));
      return { ...error, message: error.message, cause: (error.cause as Error).message };
    },
    () => new Response(typeof body === "string" ? body : JSON.stringify(body), { status }),
  );
  expect(outcome).toMatchObject({ code });
});

it("goes through the user's neonConfig, and leaves it as it was", async () => {
  const { fetchEndpoint, fetchFunction } = neonConfig;
  onTestFinished(() => void Object.assign(neonConfig, { fetchEndpoint, fetchFunction }));
  const theirs = vi.fn(async (_: string, init: RequestInit) => success(init));
  Object.assign(neonConfig, { fetchEndpoint: "https://proxy.example/sql", fetchFunction: theirs });
  for (const driver of [neon("postgres://me@localhost/db"), neon(createClient(url, { arrayMode: false }))]) {
    const calls = Promise.all([driver.execute(statement, {}), driver.batch!([statement], {})]);
    expect(neonConfig.fetchFunction).toBe(theirs);
    expect((await calls).flat().map(({ rows }) => rows)).toEqual([answer.rows, answer.rows]);
  }
  expect(theirs.mock.calls.map(([target]) => target)).toEqual(Array(4).fill("https://proxy.example/sql"));
});

it.each([
  ["db.abc.supabase.co", 0],
  ["app.abc.eu-west-1.rds.amazonaws.com", 0],
  ["192.0.2.1", 0],
  ["db.company.example", 1],
])("takes %s for a plain Postgres server, after %i requests", async (host, requests) => {
  onTestFinished(() => void vi.unstubAllGlobals());
  for (const connect of [neon, neonFetch]) {
    const nowhere = vi.fn(() => Promise.reject(new TypeError("fetch failed", { cause: { code: "ENOTFOUND" } })));
    vi.stubGlobal("fetch", nowhere);
    const error = await failure(connect(`postgres://me:p@${host}/db`).execute(statement, {}));
    expect([error.code, error.message]).toEqual(["CONFIGURATION", expect.stringContaining("selvedge/pg")]);
    expect(nowhere).toHaveBeenCalledTimes(requests);
  }
});
