import { createRequire } from "node:module";
import { dirname, extname } from "node:path";
import { fileURLToPath } from "node:url";
import type { Jiti, JitiOptions } from "jiti";
import { fail, SelvedgeError } from "../../core/errors.ts";
import { named } from "../../core/migrate/migration.ts";
import { findUp, isFile, shown } from "./files.ts";

const require = /* @__PURE__ */ createRequire(import.meta.url);

export const ownPackage = (): { version: string; exports: Record<string, string> } => require("selvedge/package.json");

/** Tables and containers are recognised by identity, so the user's modules must get this very copy of Selvedge. */
function providedModules(): Record<string, unknown> {
  // Enough of the Workers runtime for a Worker's entry module to be imported.
  const base = class {};
  const modules = {
    "cloudflare:workers": {
      env: process.env,
      DurableObject: base,
      RpcTarget: base,
      WorkerEntrypoint: base,
      WorkflowEntrypoint: base,
    },
  };
  for (const [subpath, built] of Object.entries(ownPackage().exports)) {
    const file = /^\.\/dist\/(.+)\.js$/.exec(built)?.[1];
    const get = () => require(fileURLToPath(new URL(`../../${file}${extname(import.meta.url)}`, import.meta.url)));
    if (file) Object.defineProperty(modules, `selvedge${subpath.slice(1)}`, { get });
  }
  return modules;
}

/** Imports TypeScript as the user's bundler would, with the aliases of their tsconfig.json. */
export async function createLoader(path: string, options?: JitiOptions): Promise<Jiti> {
  const { createJiti } = await import("jiti");
  return createJiti(path, {
    fsCache: false,
    interopDefault: false,
    jsx: true,
    tsconfigPaths: findUp(dirname(path), ["tsconfig.json"]) ?? false,
    virtualModules: providedModules(),
    ...options,
  });
}

/** Imports one of the user's modules. `remedy` is for when it does not exist. */
export async function loadModule(path: string, remedy: string): Promise<Record<string, unknown>> {
  if (!isFile(path)) fail("CONFIGURATION", `There is no file ${named(shown(path))}. ${remedy}`);
  try {
    return await (await createLoader(path)).import(path);
  } catch (cause) {
    const code = cause instanceof SelvedgeError ? cause.code : "CONFIGURATION";
    const reason = cause instanceof Error ? cause.message : String(cause);
    return fail(code, `${named(shown(path))} could not be loaded: ${reason}`, { cause });
  }
}

/** Awaits an import that needs an optional peer, and says what to install if that is missing. */
export const needing = <Module>(peer: string, loading: Promise<Module>): Promise<Module> =>
  loading.catch((cause) => {
    if (cause?.code !== "ERR_MODULE_NOT_FOUND") throw cause;
    return fail("CONFIGURATION", `This database needs the package ${peer}. Run: npm install ${peer}`, { cause });
  });
