import fc from "fast-check";
import {
  alias,
  cte,
  type Database,
  database,
  hasMany,
  integer,
  json,
  jsonPath,
  param,
  select,
  table,
  text,
  value,
} from "selvedge";
import { autoMigrate } from "selvedge/migrate";
import { beforeAll, describe, expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { expectCode } from "../support/seeded.ts";

const items = table("items", { id: integer().primaryKey(), body: text() });
const itself = hasMany(items.id, items.id);

const pieces = [
  ..."'\"`\\%_!?*[]^.$#;:(){} \n\taAéÉяЯ😀",
  "--",
  "/*",
  "*/",
  "$1",
  "?1",
  "$&",
  "\\'",
  "__proto__",
  "constructor",
];
const hostile = (maxLength: number) => fc.string({ unit: fc.constantFrom(...pieces), minLength: 1, maxLength });
const options = { seed: Number(process.env.SELVEDGE_SEED ?? 1), numRuns: Number(process.env.SELVEDGE_RUNS ?? 30) };
const literally = (plain: string) => plain.replace(/[\\%_]/g, "\\$&");

eachDatabase((target) => {
  describe.each(target.family === "mysql" ? ["", "NO_BACKSLASH_ESCAPES"] : [""])("hostile text %s", (sqlMode) => {
    let db: Database;
    beforeAll(async () => {
      db = database(sqlMode ? (await target.another({ sqlMode })).driver : target.driver);
      await autoMigrate(db, [items]);
      await db.insert(items).values({ id: 1, body: "one" });
    });

    it("stays one name as an alias, a derived table or a CTE", () =>
      fc.assert(
        // MySQL's names end in no space and hold nothing beyond the Basic Multilingual Plane.
        fc.asyncProperty(
          hostile(5).filter((name) => !/\s$|😀/u.test(name)),
          async (name) => {
            for (const source of [alias(items, name), select().from(items).as(name), cte(name, select().from(items))]) {
              expect(await db.select().from(source).where(source.body.eq("one"))).toEqual([{ id: 1, body: "one" }]);
            }
          },
        ),
        options,
      ));

    it("stays a key in a selection, a subquery and an include", () =>
      fc.assert(
        fc.asyncProperty(fc.oneof(hostile(20), fc.constantFrom("__proto__", "constructor", "then")), async (key) => {
          const inner = select({ [key]: items.body })
            .from(items)
            .as("inner");
          expect(Object.entries(await db.select().from(inner).one())).toEqual([[key, "one"]]);
          const row = await db
            .select({ id: items.id })
            .from(items)
            .include({ [key]: itself.select({ [key]: items.body }) })
            .one();
          expect(JSON.stringify(row)).toBe(JSON.stringify({ id: 1, [key]: [{ [key]: "one" }] }));
          expect(Object.getPrototypeOf(row)).toBe(Object.prototype);
        }),
        options,
      ));

    it("is a literal key in a JSON path, or is refused", () =>
      fc.assert(
        fc.asyncProperty(hostile(4), async (key) => {
          const document = value({ other: "wrong", [key]: { [key]: "right" } }, json());
          const found = () => jsonPath(document, [key, key], text());
          if (/["\\\n\t]/.test(key)) expect(found).toThrow(/JSON path/);
          else if (target.family === "mysql" && key.startsWith("-")) {
            await expectCode("UNSUPPORTED", () => db.select({ found: found() }));
          } else expect(await db.select({ found: found() }).scalar()).toBe("right");
        }),
        options,
      ));

    it("matches itself in a search", () =>
      fc.assert(
        fc.asyncProperty(hostile(2), hostile(2), fc.nat(2), async (needle, rest, place) => {
          const all = [needle + rest, rest + needle, rest][place] as string;
          const subject = value(all);
          const query = select({
            contains: subject.contains(param("needle")),
            starts: subject.startsWith(needle),
            ends: subject.endsWith(needle),
            like: subject.like(`%${literally(needle)}`),
            folded: subject.contains(needle.toUpperCase(), { ignoreCase: true }),
          });
          expect(await db.run(query.one(), { needle })).toEqual({
            contains: all.includes(needle),
            starts: all.startsWith(needle),
            ends: all.endsWith(needle),
            like: all.endsWith(needle),
            folded: all.toLowerCase().includes(needle.toLowerCase()),
          });
        }),
        options,
      ));
  });
});
