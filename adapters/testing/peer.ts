import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { fail } from "../../core/errors.ts";

/** The manifest accepts any version of these, so that they never stand in the way of an install. */
export const LOWEST = {
  "@electric-sql/pglite": "0.4.0",
  libsql: "0.5.1",
  mysql2: "3.13.0",
  pg: "8.11.0",
  ws: "8.0.0",
};

function installedVersion(name: string): string | undefined {
  const folders = createRequire(import.meta.url).resolve.paths(name) ?? [];
  const manifest = folders.map((folder) => join(folder, name, "package.json")).find(existsSync);
  return manifest && JSON.parse(readFileSync(manifest, "utf8")).version;
}

/** Awaits the import of an optional peer, and says what to install when it is missing or too old. */
export async function peer<Module>(
  name: keyof typeof LOWEST,
  purpose: string,
  loading: Promise<Module>,
): Promise<Module> {
  const module = await loading.catch((cause) =>
    fail("CONFIGURATION", `${purpose} needs the package "${name}". Install it: npm install --save-dev ${name}`, {
      cause,
    }),
  );
  const version = installedVersion(name);
  if (version && version.localeCompare(LOWEST[name], "en", { numeric: true }) < 0) {
    const remedy = `Update it: npm install ${name}@latest`;
    fail(
      "CONFIGURATION",
      `${purpose} needs "${name}" ${LOWEST[name]} or later, and ${version} is installed. ${remedy}`,
    );
  }
  return module;
}
