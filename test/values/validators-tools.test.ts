import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as s from "selvedge";
import * as v from "valibot";
import { beforeAll, describe, expect, expectTypeOf, test } from "vitest";
import { z } from "zod";
import { sampleOf } from "../support/samples.ts";

const things = s.table("things", {
  id: s.integer().primaryKey().autoIncrement(),
  name: s.varchar(5).notNull(),
  note: s.text(),
  state: s.enumeration(["on", "off"]),
  price: s.decimal(4, 2),
  big: s.bigint(),
  at: s.timestamp(),
  seen: s.integer().codec(s.unixSeconds),
  opens: s.time(),
  digest: s.bytes(),
  tags: s.json(z.array(z.string())),
  counts: s.postgresArray(s.integer(), { nullItems: true }),
  twice: s.integer().generatedAs(() => s.sql`id * 2`),
});
const check = (validator: s.StandardSchema, input: unknown) => validator["~standard"].validate(input);
const issue = (message: unknown, ...path: unknown[]) => ({ issues: [{ message, path }] });
const target = "draft-2020-12";
const integer = { type: "integer", minimum: -(2 ** 53 - 1), maximum: 2 ** 53 - 1 };

describe("other schemas for a field", () => {
  test("a refinement gets the column's value, never null, and its output must suit the column", () => {
    const refined = s.updateValidator(things, {
      refine: {
        at: z.date().min(new Date(1000), "Too early"),
        name: v.pipe(
          v.string(),
          v.transform((name) => `${name}!`),
        ),
      },
    });
    expect(check(refined, { at: "1970-01-01T00:00:00Z" })).toEqual(issue("Too early", "at"));
    expect(check(refined, { at: null, name: "abcd" })).toEqual({ value: { at: null, name: "abcd!" } });
    expect(check(refined, { name: "abcde" })).toEqual(issue(expect.stringContaining("at most 5"), "name"));
  });

  test("a replacement gets what was sent", () => {
    const replaced = s.updateValidator(things, { pick: ["id"], replace: { id: z.string().transform(Number) } });
    expect(check(replaced, { id: "7" })).toEqual({ value: { id: 7 } });
    expect(check(replaced, { id: "7.5" })).toEqual(issue("Expected a safe integer.", "id"));
    expectTypeOf<NonNullable<(typeof replaced)["~standard"]["types"]>["input"]>().toEqualTypeOf<{ id?: string }>();
    expect(replaced["~standard"].jsonSchema.input({ target }).properties).toEqual({ id: { type: "string" } });
    expect(replaced["~standard"].jsonSchema.output({ target }).properties).toEqual({ id: integer });
  });

  test("an asynchronous schema is awaited", async () => {
    const name = z.string().refine(async (name) => name !== "root", "Taken");
    const refined = s.insertValidator(things, { refine: { name } });
    expect(await check(refined, { name: "root" })).toEqual(issue("Taken", "name"));
    expect(await check(refined, { name: "ada" })).toEqual({ value: { name: "ada" } });
  });

  test("a schema that would never run is refused", () => {
    // @ts-expect-error: not a column
    expect(() => s.insertValidator(things, { refine: { nmae: z.string() } })).toThrow(/Check "nmae"/);
    // @ts-expect-error: not a schema
    expect(() => s.insertValidator(things, { replace: { name: String } })).toThrow(/Check "name"/);
    expect(() => s.insertValidator(things, { omit: ["note"], refine: { note: z.string() } })).toThrow(/Check "note"/);
  });
});

test("a selected row has every column, and gets its values back from JSON", () => {
  const row = s.selectValidator(things, { pick: ["id", "big", "twice"] });
  expect(check(row, { id: 0, big: "12", twice: 0 })).toEqual({ value: { id: 0, big: 12n, twice: 0 } });
  expect(check(row, { id: 1, big: null })).toEqual(issue("Required.", "twice"));
  expectTypeOf(row).toEqualTypeOf<s.RowValidator<{ id: number; big: bigint | null; twice: number | null }>>();
});

describe("JSON Schema", () => {
  const changes = s.updateValidator(things, { refine: { note: z.string().min(2) } });

  test.each<[string, unknown[], unknown[]]>([
    ["id", [1], [1.5, "1", null, 2 ** 53]],
    ["name", ["abcde"], ["abcdef", null]],
    ["note", ["ab", null], ["a", 1]],
    ["state", ["on", null], ["other"]],
    ["price", ["-12.5", "012.500", "0"], ["123", "1.234", 1]],
    ["big", ["-12", 12, null], ["1.5", 1.5]],
    ["at", ["2026-01-01T00:00:00Z"], ["2026-01-01", 1]],
    ["seen", ["2026-01-01T00:00:00Z"], [1]],
    ["opens", ["09:30", "23:59:59.25"], ["24:00", "09:30:00Z"]],
    ["digest", ["AP8=", null], [1]],
    ["tags", [["a"], null], [[1]]],
    ["counts", [[1, null], null], [["a"]]],
    ["twice", [], [2]],
  ])("agrees with the validator on %s", async (key, good, bad) => {
    const described = z.fromJSONSchema(changes["~standard"].jsonSchema.input({ target }));
    for (const value of [...good, ...bad]) {
      const verdicts = [
        !(await check(changes, { [key]: value })).issues,
        described.safeParse({ [key]: value }).success,
      ];
      expect(verdicts, JSON.stringify(value)).toEqual(Array(2).fill(good.includes(value)));
    }
  });

  test("a recursive schema still refers to itself, not to the row", () => {
    const tree: z.ZodType = z.object({ children: z.array(z.lazy(() => tree)) });
    const row = s.insertValidator(s.table("t", { tree: s.json(tree).notNull() }));
    const described = z.fromJSONSchema(row["~standard"].jsonSchema.input({ target }));
    expect(described.safeParse({ tree: { children: [{ children: [] }] } }).success).toBe(true);
    expect(described.safeParse({ tree: { children: [{ tree: { children: [] } }] } }).success).toBe(false);
  });

  test("OpenAPI 3.0 has its own words, and other targets are refused", () => {
    const { input } = s.updateValidator(things, { pick: ["state", "digest"] })["~standard"].jsonSchema;
    expect(input({ target: "openapi-3.0" })).toEqual({
      type: "object",
      properties: {
        state: { type: "string", nullable: true, enum: ["on", "off", null] },
        digest: { type: "string", nullable: true, format: "byte" },
      },
      minProperties: 1,
      additionalProperties: false,
    });
    expect(() => input({ target: "draft-04" })).toThrow(/must be "draft-2020-12"/);
  });
});

describe("the manual's page", () => {
  let page: any;
  beforeAll(async () => {
    const file = join(import.meta.dirname, `.validators-${process.pid}.ts`);
    writeFileSync(file, sampleOf("docs/validators.md"));
    page = await import(file).finally(() => rmSync(file));
  });

  test("gives a Hono app its OpenAPI document", async () => {
    const { post } = (await (await page.api.request("/openapi.json")).json()).paths["/users"];
    const object = { type: "object", additionalProperties: false };
    const sent = { email: { type: "string", maxLength: 255 }, age: { ...integer, type: ["integer", "null"] } };
    expect(post.requestBody.content["application/json"].schema).toEqual({
      ...object,
      properties: sent,
      required: ["email"],
    });
    expect(post.responses[201].content["application/json"].schema).toEqual({
      ...object,
      properties: { id: integer, ...sent, admin: { type: "boolean" } },
      required: ["id", "email", "age", "admin"],
    });
    const headers = { "content-type": "application/json" };
    expect((await page.api.request("/users", { method: "POST", headers, body: "{}" })).status).toBe(400);
  });

  test.each(["zodTeam", "valibotTeam"])("nests a validator in %s", async (name) => {
    const value = { name: "a", members: [{ email: "a@example.com" }] };
    expect(await check(page[name], value)).toMatchObject({ value });
    const { issues = [] } = await check(page[name], { name: "a", members: [...value.members, { age: 1 }, 3] });
    expect(issues.map(({ message, path = [] }) => [message, ...path.map((step: any) => step.key ?? step)])).toEqual([
      ["Required.", "members", 1, "email"],
      ["Expected an object.", "members", 2],
    ]);
  });
});
