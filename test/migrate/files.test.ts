import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { parseMigrationFiles } from "selvedge/migrate";
import { describe, expect, it, onTestFinished } from "vitest";
import { readMigrationFolder } from "../../adapters/cli/migration-folder.ts";
import { failure, ids } from "./runner-support.ts";

type Files = Record<string, string | Uint8Array>;
const parse = (files: Files) =>
  parseMigrationFiles(Object.entries(files).map(([path, content]) => ({ path, content })));
const named = (...paths: string[]) => parse(Object.fromEntries(paths.map((path) => [path, `-- ${path}`])));

describe("names", () => {
  it("orders by number, and pairs each down file", () => {
    expect(named("10_c.sql", "down/0002_b.sql", "0002_b.sql", "./1-2fa.sql", "meta/0002_b.json")).toEqual([
      { id: "1-2fa", up: "-- ./1-2fa.sql", file: "1-2fa.sql" },
      { id: "0002_b", up: "-- 0002_b.sql", down: "-- down/0002_b.sql", file: "0002_b.sql" },
      { id: "10_c", up: "-- 10_c.sql", file: "10_c.sql" },
    ]);
    const huge = ["90071992547409920_b", "90071992547409921_a"];
    expect(ids(named(...huge.map((id) => `${id}.sql`)))).toEqual(huge);
  });

  it("reads Flyway's, in subfolders too", () => {
    expect(
      named("R__b.sql", "V1.10__c.sql", "R__a.sql", "old\\V1_2__b.sql", "U1.2__undo.sql", "V1__a.sql"),
    ).toMatchObject([
      { id: "V1__a" },
      { id: "V1_2__b", down: "-- U1.2__undo.sql", file: "old/V1_2__b.sql" },
      { id: "V1.10__c" },
      { id: "R__a", repeatable: true },
      { id: "R__b", repeatable: true },
    ]);
  });

  it("gives an accented name one id on every system", () => {
    expect(ids(named("1_cafe\u0301.sql"))).toEqual(["1_caf\u00e9"]);
  });

  it("passes over what is no migration", () => {
    expect(named("README.md", ".DS_Store", "._1_a.sql", "_seed.sql", "helpers.ts", "1_a.sql~", "1_a.test.ts")).toEqual(
      [],
    );
  });

  it.each([
    ...["V1_a.sql", "v1__a.sql", "R_a.sql", "V1__a.SQL", "0002_a.sql.txt", "0002_a.sq", "0002 a.sql", "0002_a"],
    ...["seed.sql", "0002_a.up.sql", "0002_a.down.sql", "0002_a/up.sql", "old/0002_a.sql", "V2_a.ts", "U2__a.ts"],
  ])("reports %s", (path) => {
    expect(() => named("0001_fine.sql", path)).toThrow(`"${path}" looks like a migration`);
  });

  it("reports every problem at once", () => {
    expect(() => named("0002_a.sql", "2_b.sql", "down/3_c.sql")).toThrow(/same version.*\n.*undoes no migration/);
    expect(() => named("V1__a.sql", "V1.0__b.sql")).toThrow("same version");
    expect(() => named("R__a.sql", "views/R__a.sql")).toThrow("same name");
    expect(() => named("V1__a.sql", "U1__a.sql", "down/V1__a.sql")).toThrow("second down script");
  });
});

describe("sections", () => {
  it("leaves a down script that is commented out", () => {
    expect(ids(parse({ "1_a.sql": "a;\n-- Down\n-- drop table a;" }))).toEqual(["1_a"]);
  });

  it("makes a migration of each number", () => {
    const content = "/* all */\n-- 202506100000 up\nb;\n--202506092333  UP \na;\n-- 202506092333 down\nnot a;";
    expect(parse({ "all.sql": content })).toEqual([
      { id: "202506092333", up: "a;", down: "not a;", file: "all.sql" },
      { id: "202506100000", up: "b;", file: "all.sql" },
    ]);
  });

  it.each([
    ["a;\n-- 1 up", "line 2: there is SQL above"],
    ["-- 1 up\n-- 1 up", "line 2: this is the second"],
    ["-- 1 up\n-- 2 down", 'no "2 up"'],
    ...[
      "-- 202506092333 dwon",
      "-- 202506092333_down",
      "-- 1 down:",
      "-- down 202506092333",
      "— 202506092333 down",
    ].map((header) => [
      `-- 202506092333 up\na;\n${header}\ndrop table a;`,
      "line 3: this looks like the start of a section",
    ]),
    ...["-- +goose Down", "-- migrate:down", "-- migrate:down transaction:false", "-- Down"].map((header) => [
      `a;\n${header}\ndrop table a;`,
      "line 2: this marks a down script",
    ]),
  ])("refuses %j", (content, message) => {
    expect(() => parse({ "1_a.sql": content! })).toThrow(message);
  });
});

describe("encodings", () => {
  const text = "-- 1 up\ninsert into a values ('é😀\n');\n-- 1 down\ndelete from a;\n";
  const windows = text.replaceAll("\n", "\r\n");

  it.each([
    ["UTF-8 with a mark", Buffer.from(`\uFEFF${windows}`)],
    ["UTF-16LE", Buffer.from(`\uFEFF${windows}`, "utf16le")],
    ["UTF-16BE", Buffer.from(`\uFEFF${text}`, "utf16le").swap16()],
    ["UTF-16LE without a mark", Buffer.from(text, "utf16le")],
    ["UTF-16BE without a mark", Buffer.from(text, "utf16le").swap16()],
    ["CR alone", Buffer.from(text.replaceAll("\n", "\r"))],
    ["a closing Ctrl-Z", Buffer.from(`${windows}\x1A`)],
  ])("reads %s as the same", (_, content) => {
    expect(parse({ "a.sql": content })).toEqual(parse({ "a.sql": text }));
  });

  it.each([
    ["Latin-1", Buffer.from("a;\n'é'", "latin1"), 2],
    ["cut UTF-16", Buffer.from("\uFEFFa;", "utf16le").subarray(0, -1), 1],
    ["UTF-32", new Uint8Array(Uint32Array.of(0xfeff, 97).buffer), 1],
  ])("names a file in %s", (_, content, line) => {
    expect(() => parse({ "1_a.sql": content })).toThrow(`"1_a.sql" is not UTF-8 or UTF-16 text (see line ${line})`);
  });
});

describe("a folder on disk", () => {
  function folder(files: Files) {
    const root = mkdtempSync(join(tmpdir(), "selvedge-files-"));
    onTestFinished(() => rmSync(root, { recursive: true }));
    for (const [path, content] of Object.entries(files)) {
      mkdirSync(dirname(join(root, path)), { recursive: true });
      writeFileSync(join(root, path), content);
    }
    return root;
  }
  const source = "export const up = (n: number) => n + 1;\nexport const idempotent = true;\n";

  it("imports migrations, and no other code", async () => {
    const root = folder({
      "1_a.ts": source,
      "2_b.mjs": 'export default { up: "b", down: ["not b"] };',
      "3_c.cjs": 'exports.up = "c";',
      "helper.ts": "throw new Error('imported');",
      "meta/1_a.json": "{}",
    });
    symlinkSync(root, join(root, "loop"));
    const migrations = await readMigrationFolder(root);
    expect(migrations).toMatchObject([{ id: "1_a", idempotent: true }, { up: "b", down: ["not b"] }, { up: "c" }]);
    expect((migrations[0]!.up as any)(1)).toBe(2);
  });

  it("fingerprints code by its text, however it was saved", async () => {
    const root = folder({});
    async function read(content: string | Uint8Array) {
      writeFileSync(join(root, "1_a.ts"), content);
      const [{ fingerprint, up }] = (await readMigrationFolder(root)) as any;
      return [fingerprint, up(1)];
    }
    const plain = await read(source);
    expect(await read(Buffer.from(`\uFEFF${source.replaceAll("\n", "\r\n")}`, "utf16le"))).toEqual(plain);
    expect(await read(source.replace("+ 1", "+ 2"))).toEqual([expect.not.stringMatching(plain[0]), 3]);
  });

  it("names what it cannot use", async () => {
    await failure(readMigrationFolder(join(folder({}), "nope")), "CONFIGURATION", /nope" does not exist/);
    await failure(
      readMigrationFolder(folder({ "1_a.ts": "export const = ;" })),
      "INVALID_MIGRATION",
      /"1_a.ts" could not/,
    );
    await failure(readMigrationFolder(folder({ "1_a.ts": "export const op = 1" })), "INVALID_MIGRATION", "export `up`");
  });
});
