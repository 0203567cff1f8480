// `npm run lambda:bundle`: writes dist/index.mjs, which is all that template.yaml deploys.
import { join } from "node:path";
import { build } from "esbuild";

export async function bundle(outfile = join(import.meta.dirname, "../dist/index.mjs")): Promise<string> {
  await build({
    entryPoints: [join(import.meta.dirname, "../src/index.ts")],
    outfile,
    bundle: true,
    minify: true,
    sourcemap: true,
    platform: "node",
    target: "node24",
    format: "esm",
    // Gives the libSQL client's Web build. Its Node build brings `ws`, which goes unused and fails in an ESM bundle.
    conditions: ["workerd"],
    logLevel: import.meta.main ? "info" : "warning",
  });
  return outfile;
}

if (import.meta.main) await bundle();
