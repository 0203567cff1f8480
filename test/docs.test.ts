import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { integer, table, text } from "selvedge";
import { autoMigrate } from "selvedge/migrate";
import { afterAll, beforeAll, expect, it } from "vitest";
import { pages, root, sampleOf } from "./support/samples.ts";

// Inside the project, so that the samples find its packages.
const folder = join(root, ".samples");
const fileOf = (page: string) => join(folder, `${page.replace("/", "-")}.ts`);
// That page's blocks are the files of whole projects, which test/package builds and type-checks.
const modules = pages.filter((page) => page !== "docs/getting-started.md");
const read = (page: string) => readFileSync(join(root, page), "utf8");

beforeAll(() => {
  mkdirSync(folder, { recursive: true });
  for (const page of modules) writeFileSync(fileOf(page), sampleOf(page));
  const config = {
    extends: "../tsconfig.json",
    compilerOptions: { erasableSyntaxOnly: false },
    files: modules.map(fileOf),
    include: [],
  };
  writeFileSync(join(folder, "tsconfig.json"), JSON.stringify(config));
});
afterAll(() => rmSync(folder, { recursive: true, force: true }));

it("type-checks every code sample", { timeout: 300_000 }, () => {
  expect(sampleOf("docs/queries.md")).toContain("keysetPage(newest");
  const tsc = join(root, "node_modules/typescript/bin/tsc");
  const { status, stdout, stderr } = spawnSync(process.execPath, [tsc, "-p", folder], { cwd: root, encoding: "utf8" });
  expect(stdout + stderr).toBe("");
  expect(status).toBe(0);
});

it("links only to pages and headings that exist, and lists every page in the README", () => {
  const anchors = (page: string) =>
    [...read(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title!
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const broken = pages.flatMap((page) =>
    [
      ...read(page)
        .replace(/```.*?```|`[^`\n]*`/gs, "")
        .matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g),
    ].flatMap(([link, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page;
      return existsSync(join(root, target)) && (!anchor || anchors(target).includes(anchor)) ? [] : [`${page} ${link}`];
    }),
  );
  expect(broken).toEqual([]);
  expect(pages.filter((page) => page.startsWith("docs/") && !read("README.md").includes(`(${page})`))).toEqual([]);
});

it("explains every error code", () => {
  const codes = [...read("core/errors.ts").matchAll(/\| "([A-Z_]+)"/g)].map(([, code]) => code);
  expect(codes.length).toBeGreaterThan(20);
  expect(codes.filter((code) => !read("docs/errors.md").includes(`\`${code}\``))).toEqual([]);
});

it("shows a driver that works", async () => {
  const { db } = await import(fileOf("docs/architecture.md"));
  const notes = table("notes", { id: integer().primaryKey().autoIncrement(), body: text() });
  await autoMigrate(db, [notes]);
  await db.insert(notes).values({ body: "kept" });
  await expect(db.batch([db.delete(notes).allRows().expectRows(2)])).rejects.toMatchObject({
    code: "ROW_COUNT_MISMATCH",
  });
  expect(await db.select().from(notes).where(notes.body.eq("kept"))).toEqual([{ id: 1, body: "kept" }]);
  await db.close();
});
