import { sValidator } from "@hono/standard-validator";
import fc from "fast-check";
import { Hono } from "hono";
import * as s from "selvedge";
import { insertValidator, updateValidator } from "selvedge";
import * as v from "valibot";
import { expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { edgeRows, keys, tableOfAll } from "./every-type.ts";
import { codeOf, withTables } from "./support.ts";

const accounts = s.table("accounts", {
  id: s.integer().primaryKey().autoIncrement(),
  name: s.varchar(5).notNull(),
  admin: s.boolean().notNull().default(false),
  token: s.uuid().notNull().defaultFn(s.uuidV4),
  loud: s.varchar(5).generatedAs(() => s.sql`upper(${accounts.name})`),
  balance: s.decimal(6, 2),
  views: s.bigint(),
  seenAt: s.timestamp(),
  joinedAt: s.integer().codec(s.unixSeconds),
  avatar: s.bytes(),
  settings: s.json(v.object({ tags: v.array(v.string()) })),
});

const all = tableOfAll("all_types");
const run = (validator: s.RowValidator<any>, input: unknown): any => validator["~standard"].validate(input);
const pathsOf = (validator: s.RowValidator<any>, input: unknown) =>
  run(validator, input).issues?.map((issue: any) => issue.path?.join("."));
const inserts = insertValidator(accounts);

const toJson = (data: unknown) =>
  JSON.stringify(data, (_, one) =>
    typeof one === "bigint" ? `${one}` : one instanceof Uint8Array ? Buffer.from(one).toString("base64") : one,
  );

it("takes every type as itself and as JSON", () => {
  for (const row of edgeRows) {
    expect(run(insertValidator(all), row)).toStrictEqual({ value: row });
    expect(run(insertValidator(all), JSON.parse(toJson(row)))).toStrictEqual({ value: row });
  }
  const lists = s.table("lists", { times: s.postgresArray(s.timestamp(), { nullItems: true }) });
  expect(run(insertValidator(lists), { times: [null, "1970-01-01T01:00:00+01:00"] })).toEqual({
    value: { times: [null, new Date(0)] },
  });
  expect(run(inserts, { name: "a", views: 7, avatar: "-_8", balance: "1" }).value).toEqual({
    name: "a",
    views: 7n,
    avatar: new Uint8Array([251, 255]),
    balance: "1.00",
  });
});

it.each<[string, unknown[]]>([
  ["id", [0, "1", 1.5, null]],
  ["name", ["sixsix", null, undefined, 1, "\0"]],
  ["balance", [1.5, "0.001"]],
  ["views", [2 ** 53, 1.5, "", "0x1", " 1", "9223372036854775808"]],
  [
    "seenAt",
    [
      0,
      "2026-01-01",
      "2026-01-01T00:00:00",
      "2026-02-30T00:00:00Z",
      "2026-01-01T00:00:00.0001Z",
      "2026-01-01T00:00:00+25:00",
      {},
    ],
  ],
  ["joinedAt", [0, "2026-01-01T00:00:00.5Z"]],
  ["avatar", ["not base64!", [1], { 0: 1 }]],
  ["loud", ["A", null]],
])("reports a wrong %s", (key, values) => {
  for (const value of values) expect(pathsOf(inserts, { name: "a", [key]: value }), `${value}`).toEqual([key]);
});

it("reports every issue with its path, and takes only an object", () => {
  expect(pathsOf(inserts, { admin: 1, settings: { tags: ["a", 2] }, other: 1 })).toEqual([
    "name",
    "admin",
    "settings.tags.1",
    "other",
  ]);
  for (const input of [null, undefined, [], "a", 1, new Date()]) expect(pathsOf(inserts, input)).toEqual([undefined]);
  expect(pathsOf(updateValidator(accounts), { name: undefined })).toEqual([undefined]);
});

it("takes __proto__ and its like as keys, never from a prototype", () => {
  const input = JSON.parse('{"name":"a","__proto__":{"admin":true},"constructor":1}');
  expect(pathsOf(inserts, input)).toEqual(["__proto__", "constructor"]);
  expect(pathsOf(inserts, Object.create({ name: "a" }))).toEqual(["name"]);
  const odd = s.table("odd", { name: s.text(), ["__proto__"]: s.json(), constructor: s.integer() });
  const { value } = run(insertValidator(odd), input);
  expect([JSON.stringify(value), value.admin]).toEqual([JSON.stringify(input), undefined]);
});

it("keeps to pick and omit, and refuses a key that the table lacks", async () => {
  expect(pathsOf(insertValidator(accounts, { omit: ["name", "admin"] }), { admin: true })).toEqual(["admin"]);
  expect(pathsOf(updateValidator(accounts, { pick: ["name"] }), { name: "a", id: 1 })).toEqual(["id"]);
  expect(await codeOf(() => insertValidator(accounts, { omit: ["isAdmin" as never] }))).toBe("INVALID_SCHEMA");
});

it("never throws, and lets through only what an insert takes", () => {
  const validator = insertValidator(all);
  let accepted = 0;
  fc.assert(
    fc.property(
      fc.constantFrom(...keys),
      fc.anything({ withBigInt: true, withDate: true, withNullPrototype: true }),
      (key, given) => {
        const { value } = run(validator, { id: 1, [key]: given });
        if (!value) return;
        accepted++;
        for (const dialect of [s.sqlite, s.postgres, s.mysql]) s.insert(all).values(value).toSQL(dialect);
      },
    ),
    { seed: 4, numRuns: 2000 },
  );
  expect(accepted).toBeGreaterThan(50);
});

eachDatabase((target) => {
  const t = withTables(target, [accounts]);
  const app = new Hono()
    .post("/", sValidator("json", insertValidator(accounts, { omit: ["id", "admin"] })), async (c) =>
      c.json(await t.db.insert(accounts).values(c.req.valid("json")), 201),
    )
    .patch("/", sValidator("json", updateValidator(accounts, { pick: ["name", "views"] })), async (c) =>
      c.json(await t.db.update(accounts).set(c.req.valid("json")).allRows()),
    );
  const send = (method: string, body: string) =>
    app.request("/", { method, body, headers: { "content-type": "application/json" } });

  it("stands between Hono and the database", async () => {
    const row = {
      name: "ann",
      views: 1000000000000000003n,
      seenAt: new Date(1),
      joinedAt: new Date(1000),
      avatar: new Uint8Array([0, 255]),
      settings: { tags: ["a"] },
    };
    expect((await send("POST", toJson(row))).status).toBe(201);
    expect((await send("PATCH", '{"name":"bo"}')).status).toBe(200);
    for (const body of [
      "{}",
      "null",
      '{"name":"a","admin":true}',
      '{"name":"a","__proto__":{}}',
      '{"name":"a","views":"x"}',
    ]) {
      expect([(await send("POST", body)).status, (await send("PATCH", body)).status], body).toEqual([400, 400]);
    }
    expect(await (await send("POST", '{"name":null}')).json()).toMatchObject({
      error: [{ message: "Cannot be null.", path: ["name"] }],
    });
    expect(await t.db.select().from(accounts)).toMatchObject([{ ...row, name: "bo", loud: "BO", admin: false }]);
  });
});
