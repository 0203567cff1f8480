import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { type BuildOptions, build } from "esbuild";
import { expect, it } from "vitest";
import { bundleBytes } from "./budgets.ts";

const apps: Record<keyof typeof bundleBytes, [file: string, settings: BuildOptions]> = {
  "the app, with Neon's client external": ["orm.ts", { external: ["@neondatabase/serverless"] }],
  "the app, on selvedge/neon/fetch": ["orm.ts", { alias: { "selvedge/neon": "./adapters/neon/fetch/index.ts" } }],
  "a container with three services": ["container.ts", {}],
};

it.each(Object.keys(apps) as (keyof typeof apps)[])("bundles %s within its budget", async (name) => {
  const [file, settings] = apps[name];
  const { outputFiles, metafile } = await build({
    ...settings,
    entryPoints: [join(import.meta.dirname, "apps", file)],
    absWorkingDir: join(import.meta.dirname, "../.."),
    bundle: true,
    minify: true,
    format: "esm",
    target: "es2024",
    write: false,
    metafile: true,
  });
  expect(Object.keys(metafile.inputs)).toContain("core/errors.ts");
  expect(gzipSync(outputFiles[0]!.contents, { level: 9 }).length).toBeLessThanOrEqual(bundleBytes[name]);
});
