import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { type BuildOptions, build } from "esbuild";
import { root } from "../../budgets/type-cost.ts";

export const benchFolder = join(root, "test/bench");
export const outputFolder = join(benchFolder, ".output");

/** One library in one configuration. */
export interface Variant {
  name: string;
  /** Its folder under contestants/. */
  folder: string;
  /** Imports to replace, by their start. The first that fits applies. */
  swap?: Record<string, string>;
  jit?: boolean;
  /** It cannot generate code, as in a Worker that has started. */
  sealed?: boolean;
}

/** Bundles a file, named from the benchmarks' folder, with the built package as "selvedge". */
export async function bundle(entry: string, variant: Partial<Variant>, settings: BuildOptions = {}): Promise<string> {
  const { outputFiles } = await build({
    entryPoints: [entry],
    absWorkingDir: benchFolder,
    bundle: true,
    write: false,
    format: "esm",
    target: "es2024",
    conditions: ["workerd", "worker"],
    define: { JIT: String(variant.jit ?? false), ...(variant.sealed && { Function: "undefined" }) },
    // The project's own paths lead to the source.
    tsconfigRaw: {},
    plugins: [
      {
        name: "variant",
        setup({ onLoad, onResolve, resolve }) {
          // The client of Drizzle's light path imports these, and opens no socket over HTTP.
          onResolve({ filter: /^node:/ }, () => ({ external: true, sideEffects: false }));
          onResolve({ filter: /^cloudflare:sockets$/ }, ({ path }) => ({ path, namespace: "unused" }));
          onLoad({ filter: /./, namespace: "unused" }, () => ({ contents: "export let connect;" }));
          onResolve({ filter: /^(selvedge|drizzle-orm|#)/ }, ({ path, kind, pluginData }) => {
            if (pluginData) return;
            const swap = Object.entries(variant.swap ?? {}).find(([from]) => path.startsWith(from));
            const resolveDir = path.startsWith("selvedge") ? root : benchFolder;
            return resolve(swap ? path.replace(...swap) : path, { kind, resolveDir, pluginData: true });
          });
        },
      },
    ],
    ...settings,
  });
  return outputFiles![0]!.text;
}

/** Writes a file under .output/, and gives its path. */
export function save(name: string, text: string): string {
  mkdirSync(outputFolder, { recursive: true });
  const file = join(outputFolder, name.toLowerCase().replace(/[^\w.]+/g, "-"));
  writeFileSync(file, text);
  return file;
}

let loaded = 0;

/** Imports a bundle. Each has its own copy of its library, so that none is optimised for another's work. */
export async function load(name: string, code: string): Promise<any> {
  return import(`${pathToFileURL(save(`${name}.mjs`, code))}?${loaded++}`);
}

/** Bundles and imports one of a contestant's files. */
export const loadContestant = async (variant: Variant, file: string) =>
  load(`${variant.name} ${file}`, await bundle(`contestants/${variant.folder}/${file}.ts`, variant));
