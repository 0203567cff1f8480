// What is particular to a Durable Object. The shared suite runs in one too, as a further driver.

import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { afterAll, expect, it } from "vitest";

const { outputFiles } = await build({
  entryPoints: [fileURLToPath(new URL("durable-object-worker.ts", import.meta.url))],
  bundle: true,
  write: false,
  format: "esm",
});
const miniflare = new Miniflare(
  convertV4MiniflareOptions({
    modules: true,
    script: outputFiles[0]!.text,
    compatibilityDate: "2026-06-01",
    durableObjects: { COUNTER: { className: "Counter", useSQLite: true }, PLAIN: { className: "Plain" } },
    cf: false,
  }),
);
afterAll(() => miniflare.dispose());

const ask = async (object: string, route: string) =>
  (await miniflare.dispatchFetch(`http://${object}/${route}`)).json();

it("migrates at its start, once, before any request is served", async () => {
  expect(await Promise.all([ask("a", "read"), ask("a", "read")])).toEqual([100, 100]);
  expect([await ask("a", "restart"), await ask("a", "read")]).toEqual(["reset", 100]);
});

it("loses no update when requests run transactions at once", async () => {
  await Promise.all(Array.from({ length: 10 }, () => ask("b", "increment")));
  expect(await ask("b", "read")).toBe(110);
});

it("keeps calls that are made beside a transaction out of it", async () => {
  expect(await ask("c", "beside")).toEqual(["undone", 100, { rowCount: 1 }, 7]);
});

it("reports a deferred key's violation in its batch, and defers no later check", async () => {
  expect(await ask("d", "deferred")).toEqual(["FOREIGN_KEY_VIOLATION", "FOREIGN_KEY_VIOLATION"]);
});

it("refuses an object that has no SQLite", async () => {
  expect(await ask("plain", "")).toBe("CONFIGURATION");
});
