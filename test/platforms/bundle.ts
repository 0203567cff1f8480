import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

/** Bundles a fixture into a temporary folder. For "browser", any node: import is an error. */
export async function bundleFixture(name: string, platform: "browser" | "node") {
  const folder = await mkdtemp(join(tmpdir(), "selvedge-fixture-"));
  const file = join(folder, "index.mjs");
  const entry = fileURLToPath(new URL(`fixtures/${name}.ts`, import.meta.url));
  await build({
    entryPoints: [entry],
    outfile: file,
    bundle: true,
    format: "esm",
    platform,
    external: ["cloudflare:*"],
  });
  return { folder, file, remove: () => rm(folder, { recursive: true }) };
}
