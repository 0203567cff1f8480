import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import * as s from "selvedge";
import { integer, table, text } from "selvedge";
import { expect, it, onTestFinished } from "vitest";
import { codeOf } from "./support.ts";

it("names columns in snake case", () => {
  const t = table("t", { createdAt: text(), userID: text(), HTMLBody: text(), line2: text(), a: text().named("Kept") });
  expect(Object.values(t).map((column) => column.name)).toEqual([
    "created_at",
    "user_id",
    "html_body",
    "line2",
    "Kept",
  ]);
});

it("gives a new definition from each method, so that one can be shared", () => {
  const base = integer();
  const t = table("t", { a: base.defaultFn(() => 1).named("first"), b: base, c: base });
  expect(s.insert(t).values({ b: 2 }).toSQL(s.sqlite)).toEqual({
    sql: 'insert into "t" ("first", "b") values (?1, ?2)',
    params: [":a", 2],
  });
});

it.each<[string, () => unknown]>([
  ["no columns", () => table("t", {})],
  ["something that is not a column", () => table("t", { a: text as never })],
  ["an empty name", () => table("", { a: text() })],
  ["a name of 64 bytes", () => table("t", { ["é".repeat(32)]: text() })],
  ["a name with NUL", () => table("t", { a: text().named("a\0") })],
  ["two columns of one name", () => table("t", { aB: text(), other: text().named("A_B") })],
  ["two primary keys", () => table("t", { a: integer().primaryKey(), b: integer().primaryKey() })],
  ["a nullable key", () => table("t", { a: integer() }, (t) => [s.primaryKey(t.a)])],
  ["a counter that is not the key", () => table("t", { a: integer().autoIncrement() })],
  ["a counter that is not an integer", () => table("t", { a: s.real().primaryKey().autoIncrement() })],
  ["defaultNow() on text", () => text().defaultNow()],
  ["a codec after a default", () => integer().default(1).codec(s.unixSeconds)],
  ["a codec that is not one", () => text().codec(s.jsonText as never)],
  ["a default function that was called", () => s.uuid().defaultFn(s.uuidV4() as never)],
  ["a varchar without a length", () => s.varchar(undefined as never)],
  ["a scale above the precision", () => s.decimal(2, 3)],
  ["an empty enumeration", () => s.enumeration([])],
  ["a validator that is not one", () => s.json({} as never)],
  ["an array of arrays", () => s.postgresArray(s.postgresArray(text()))],
])("refuses %s", async (_, declare) => {
  expect(await codeOf(declare)).toBe("INVALID_SCHEMA");
});

async function bundle(contents: string) {
  const resolveDir = fileURLToPath(new URL(".", import.meta.url));
  const tsconfig = `${resolveDir}../../tsconfig.json`;
  const { outputFiles } = await build({
    stdin: { contents, resolveDir },
    tsconfig,
    bundle: true,
    write: false,
    format: "esm",
  });
  return outputFiles[0]!.text;
}

it("bundles no codec, id, validator or array that is not imported", async () => {
  const files = /schema\/(codecs|ids|validators|postgres-array|json-column)\.ts|update-many\.ts/g;
  const used = async (names: string) => [
    ...new Set((await bundle(`export { ${names} } from "selvedge";`)).match(files)),
  ];
  expect(await used("database, table, integer, text, timestamp")).toEqual([]);
  expect(await used("database, ulid")).toEqual(["schema/ids.ts"]);
});

it("declares generators at a Worker's global scope, where randomness throws", async () => {
  const script = await bundle(`
    import { ksuid, snowflake, ulid, uuidV4, uuidV7 } from "selvedge";
    const generators = [uuidV4, uuidV7, ulid, ksuid, snowflake({ node: 1 })];
    export default { fetch: () => Response.json(generators.map((next) => new Set(Array.from({ length: 5000 }, next)).size)) };`);
  const miniflare = new Miniflare(
    convertV4MiniflareOptions({ modules: true, script, compatibilityDate: "2026-06-01", cf: false }),
  );
  onTestFinished(() => miniflare.dispose());
  expect(await (await miniflare.dispatchFetch("http://localhost/")).json()).toEqual(new Array(5).fill(5000));
});
