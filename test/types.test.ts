import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";

const root = join(import.meta.dirname, "..");

test("every type test compiles", { timeout: 300_000 }, () => {
  const files = readdirSync(join(root, "test/types")).filter((name) => name.endsWith(".types.ts"));
  expect(files).not.toEqual([]);

  const tsc = join(root, "node_modules/typescript/bin/tsc");
  const { status, stdout, stderr } = spawnSync(process.execPath, [tsc, "-p", "test/types", "--listFiles"], {
    cwd: root,
    encoding: "utf8",
  });
  const lines = (stdout + stderr).split("\n").filter(Boolean);
  const listed = lines.filter((line) => /^(\/|\w:).*\.[cm]?ts$/.test(line));
  expect(lines.filter((line) => !listed.includes(line))).toEqual([]);
  expect(files.filter((name) => !listed.some((line) => line.endsWith(`/test/types/${name}`)))).toEqual([]);
  expect(status).toBe(0);
});
