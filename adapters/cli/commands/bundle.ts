import { dirname, join, resolve } from "node:path";
import { fail } from "../../../core/errors.ts";
import { type AnyMigration, named } from "../../../core/migrate/migration.ts";
import { findUp, isFile, readText, relativePath, replaceFile, shown } from "../files.ts";
import { loadModule } from "../load-module.ts";
import { foldersOf, type Project } from "../project.ts";
import { readSnapshots } from "../snapshots.ts";
import { literal } from "../source-code.ts";
import { counted, type Outcome } from "../terminal.ts";
import { readMigrations } from "./run.ts";

const MARK = '// Written by "selvedge bundle". Edit the migrations, not this file.';
const HEADER = `${MARK}\n// biome-ignore-all format: generated\n`;

/** The compiler takes ".ts" in an import only when told to, and Node takes nothing else. */
function importPath(from: string, file: string): string {
  const tsconfig = findUp(dirname(from), ["tsconfig.json"]);
  const keep =
    !tsconfig || /^[^/\n]*"(allowImportingTs|rewriteRelativeImport)Extensions"\s*:\s*true/m.test(readText(tsconfig));
  const path = relativePath(dirname(from), keep ? file : file.replace(/\.([cm]?)ts$/, ".$1js"));
  return path.startsWith("../") ? path : `./${path}`;
}

/** The module's text, and how many migrations it holds. */
async function writeModule(project: Project, out: string): Promise<{ text: string; count: number }> {
  const imports: string[] = [];

  async function entry(folder: string, { id, up, down, repeatable, fingerprint, file = "" }: AnyMigration) {
    const fields = [`id: ${literal(id)}`];
    if (file.endsWith(".sql")) {
      fields.push(`up: ${literal(up as string)}`);
      if (down !== undefined) fields.push(`down: ${literal(down as string)}`);
    } else {
      const path = join(folder, file);
      const module = await loadModule(path, "Restore it.");
      const name = `step${imports.length + 1}`;
      imports.push(`import ${"up" in module ? "* as " : ""}${name} from ${literal(importPath(out, path))};\n`);
      const exported = "up" in module ? module : Object(module.default);
      for (const key of ["up", "down", "idempotent"]) if (key in exported) fields.push(`${key}: ${name}.${key}`);
      // A SQL file in down/ can undo a migration that is code.
      if (!("down" in exported) && down !== undefined) fields.push(`down: ${literal(down as string)}`);
      if (fingerprint !== undefined) fields.push(`fingerprint: ${literal(fingerprint)}`);
    }
    if (repeatable) fields.push("repeatable: true");
    return `  {\n${fields.map((field) => `    ${field},\n`).join("")}  },\n`;
  }

  const byFamily = typeof project.config.migrations === "object";
  const folders = foldersOf(project);
  const lists: string[] = [];
  let count = 0;
  for (const folder of folders) {
    // Conflicting branches must not reach a deployment.
    readSnapshots(folder);
    const entries: string[] = [];
    for (const migration of await readMigrations(folder)) entries.push(await entry(folder.path, migration));
    count += entries.length;
    lists.push(`export const ${byFamily ? folder.family : "migrations"} = [\n${entries.join("")}];\n`);
  }
  if (byFamily) lists.push(`export const migrations = { ${folders.map(({ family }) => family).join(", ")} };\n`);
  return { text: [HEADER + imports.join(""), ...lists].join("\n"), count };
}

const configuredPath = ({ root, config }: Project): string => resolve(root, config.bundle ?? "src/migrations.ts");

/** Whether the config names a bundle, or one has been written where it goes by default. */
export function hasBundle(project: Project): boolean {
  const path = configuredPath(project);
  return project.config.bundle !== undefined || (isFile(path) && readText(path).startsWith(MARK));
}

/** What is wrong with the project's bundle. */
export async function checkBundle(project: Project): Promise<string[]> {
  const path = configuredPath(project);
  const { text } = await writeModule(project, path);
  if (isFile(path) && readText(path) === text) return [];
  return [`${named(shown(path))} does not match the migrations. Run "selvedge bundle".`];
}

export async function bundle(project: Project, { out }: { out?: string }): Promise<Outcome> {
  const path = out === undefined ? configuredPath(project) : resolve(out);
  if (!/\.m?[jt]s$/.test(path)) fail("CONFIGURATION", `${named(shown(path))} must end in .ts, .mts, .js or .mjs.`);
  if (isFile(path) && !readText(path).startsWith(MARK)) {
    fail("CONFIGURATION", `${named(shown(path))} was not written by "selvedge bundle". Move it, or use --out.`);
  }
  const { text, count } = await writeModule(project, path);
  replaceFile(path, text);
  return {
    data: { file: shown(path), migrations: count },
    lines: [`Bundled ${counted(count, "migration")} into ${shown(path)}.`],
  };
}
