import { globSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, it } from "vitest";
import { bundledFiles } from "../support/bundled.ts";
import { root } from "../support/samples.ts";

const files = globSync("{core/migrate,adapters/cli}/**/*.ts", { cwd: root });
const read = (file: string) => readFileSync(join(root, file), "utf8");
const familyOf = (path: string) => /\/families\/(\w+)\//.exec(path)?.[1];

it("imports one way through the folders of core/migrate, and reaches a family only through the tables", () => {
  const layers = [["migration.ts"], ["split"], ["model"], ["families"], ["files", "plan", "runner"], ["index.ts"]];
  const folderOf = (path: string) => path.split("/")[2]!;
  const layerOf = (path: string) => layers.findIndex((folders) => folders.includes(folderOf(path)));
  const imports = files
    .flatMap((file) => [...read(file).matchAll(/from "(\.[^"]+)"/g)].map(([, to]) => [file, join(dirname(file), to!)]))
    .filter((pair): pair is [string, string] => pair.every((path) => path.startsWith("core/migrate/")));
  expect(imports.length).toBeGreaterThan(100);
  expect(imports.filter(([from, to]) => folderOf(from) !== folderOf(to) && layerOf(to) >= layerOf(from))).toEqual([]);
  const isTable = (path: string) => dirname(path) === "core/migrate/families";
  expect(imports.filter(([from, to]) => familyOf(to) && familyOf(to) !== familyOf(from) && !isTable(from))).toEqual([]);
});

it("compares no family with a string", () => {
  expect(files.filter((file) => /([!=]==|case) "(sqlite|postgres|mysql)"/.test(read(file)))).toEqual([]);
});

it("bundles no planner with the runner", async () => {
  const bundled = await bundledFiles('export { migrate } from "selvedge/migrate";');
  expect(bundled).toContain("core/migrate/families/sqlite/scripts.ts");
  expect(
    bundled.filter((file) =>
      /migrate\/(plan\/|model\/(?!cache|guard-message))|\/(engines?|ddl|alter|catalogue|types)\.ts/.test(file),
    ),
  ).toEqual([]);
});
