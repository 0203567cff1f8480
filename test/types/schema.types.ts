import { sValidator } from "@hono/standard-validator";
import { Hono } from "hono";
import * as s from "selvedge";
import * as v from "valibot";
import { expectTypeOf } from "vitest";

const things = s.table("things", {
  id: s.bigint().primaryKey().autoIncrement(),
  count: s.integer().notNull(),
  ratio: s.real(),
  price: s.decimal(10, 2).notNull().default("0"),
  role: s.text<"admin" | "guest">(),
  status: s.enumeration(["draft", "live"]).notNull(),
  token: s.uuid().notNull().defaultFn(s.uuidV7),
  at: s.timestamp().notNull().defaultNow(),
  blob: s.bytes(),
  loose: s.json(),
  settings: s.json(v.object({ size: v.optional(v.number(), 1) })).notNull(),
  packed: s.text().codec(s.jsonText<string[]>()),
  checked: s.text().codec(s.jsonText(v.array(v.number()))),
  link: s.text().codec(s.asText((href) => new URL(href))),
  seconds: s.integer().codec(s.unixSeconds).notNull().defaultNow(),
  fine: s.bigint().codec(s.unixNanoseconds).defaultNow(),
  tags: s.postgresArray(s.text()),
  gaps: s.postgresArray(s.integer(), { nullItems: true }),
  twice: s
    .integer()
    .notNull()
    .generatedAs(() => s.sql`${things.count} * 2`),
  parentId: s.bigint().references(() => things.id),
});

type Things = typeof things;

expectTypeOf<s.Row<Things>>().toEqualTypeOf<{
  id: bigint;
  count: number;
  ratio: number | null;
  price: string;
  role: "admin" | "guest" | null;
  status: "draft" | "live";
  token: string;
  at: Date;
  blob: Uint8Array | null;
  loose: unknown;
  settings: { size: number };
  packed: string[] | null;
  checked: number[] | null;
  link: URL | null;
  seconds: Date;
  fine: string | null;
  tags: string[] | null;
  gaps: (number | null)[] | null;
  twice: number;
  parentId: bigint | null;
}>();

type RequiredOf<T> = { [K in keyof T]-?: object extends Pick<T, K> ? never : K }[keyof T];
expectTypeOf<RequiredOf<s.NewRow<Things>>>().toEqualTypeOf<"count" | "status" | "settings">();
expectTypeOf<RequiredOf<s.RowChanges<Things>>>().toBeNever();
expectTypeOf<Exclude<keyof s.Row<Things>, keyof s.NewRow<Things>>>().toEqualTypeOf<"twice">();

// JSON of no declared type is still required when it cannot be NULL.
const documents = s.table("documents", { body: s.json().notNull() });
expectTypeOf<RequiredOf<s.NewRow<typeof documents>>>().toEqualTypeOf<"body">();

// @ts-expect-error a default has the column's type
s.integer().default("1");
// @ts-expect-error a required column cannot default to NULL
s.integer().notNull().default(null);
// @ts-expect-error not a member
s.enumeration(["a"]).default("b");
// @ts-expect-error text does not count
s.text().autoIncrement();
// @ts-expect-error a number is not a time
s.integer().defaultNow();
// @ts-expect-error a Snowflake id needs a bigint
s.integer().defaultFn(s.snowflake({ node: 1 }));
// @ts-expect-error the node is required
s.snowflake({});
// @ts-expect-error this codec stores a number
s.text().codec(s.unixSeconds);
// @ts-expect-error nanoseconds need a bigint
s.integer().codec(s.unixNanoseconds);
// @ts-expect-error a column with a codec is compared with the codec's values
things.seconds.gt(0);
// @ts-expect-error no such column
s.table("t", { a: s.text() }, (t) => [s.index().on(t.b)]);

new Hono()
  .post("/", sValidator("json", s.insertValidator(things)), (c) => {
    expectTypeOf(c.req.valid("json")).toEqualTypeOf<s.NewRow<Things>>();
    return c.body(null);
  })
  .patch("/", sValidator("json", s.updateValidator(things, { pick: ["at", "id", "count"], omit: ["id"] })), (c) => {
    expectTypeOf(c.req.valid("json")).toEqualTypeOf<{ at?: Date | undefined; count?: number | undefined }>();
    return c.body(null);
  });

const picked = s.insertValidator(things, { pick: ["at", "count"] });
expectTypeOf<NonNullable<(typeof picked)["~standard"]["types"]>["input"]>().toEqualTypeOf<{
  at?: Date | string | undefined;
  count: number;
}>();
// @ts-expect-error no such column
s.insertValidator(things, { omit: ["nope"] });
// @ts-expect-error a generated column cannot be set
s.updateValidator(things, { pick: ["twice"] });
