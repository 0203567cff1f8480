import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { readdir, readFile, realpath, stat } from "node:fs/promises";
import { join, resolve } from "node:path";
import { fail, SelvedgeError } from "../../core/errors.ts";
import { decodeFile } from "../../core/migrate/files/decode.ts";
import { JOURNAL } from "../../core/migrate/files/journal.ts";
import { isIgnoredPath, readFileName } from "../../core/migrate/files/names.ts";
import { type MigrationFile, parseMigrationFiles } from "../../core/migrate/files/parse.ts";
import { type Migration, named } from "../../core/migrate/migration.ts";
import { createLoader } from "./load-module.ts";

async function listFiles(root: string, folder: string, visited: Set<string>): Promise<string[]> {
  const real = await realpath(join(root, folder));
  if (visited.has(real)) return [];
  visited.add(real);
  const paths: string[] = [];
  for (const name of (await readdir(real)).sort()) {
    const path = folder + name;
    if (isIgnoredPath(path)) continue;
    if ((await stat(join(real, name))).isDirectory()) paths.push(...(await listFiles(root, `${path}/`, visited)));
    else if (readFileName(path).role !== "ignored") paths.push(path);
  }
  return paths;
}

async function load(root: string, path: string): Promise<MigrationFile> {
  const filename = join(root, path);
  const content = await readFile(filename);
  const name = readFileName(path);
  if (!("code" in name && name.code)) return { path, content };
  const source = decodeFile(path, content);
  try {
    const jiti = await createLoader(filename, { moduleCache: false });
    const module = await jiti.evalModule(source, { filename, async: true, forceTranspile: true });
    return { path, module, fingerprint: createHash("sha256").update(source.trim()).digest("hex") };
  } catch (cause) {
    const reason = cause instanceof Error ? cause.message : String(cause);
    return fail("INVALID_MIGRATION", `${named(path)} could not be loaded: ${reason}`, { cause });
  }
}

/**
 * Reads the migrations in a folder, and imports those written in TypeScript or JavaScript.
 *
 * @example
 * await migrate(db, await readMigrationFolder("migrations"));
 */
export async function readMigrationFolder<Db = unknown>(folder: string): Promise<Migration<Db>[]> {
  const root = resolve(folder);
  const files: MigrationFile[] = [];
  try {
    for (const path of await listFiles(root, "", new Set())) files.push(await load(root, path));
    if (existsSync(join(root, JOURNAL))) files.push(await load(root, JOURNAL));
  } catch (cause) {
    if (cause instanceof SelvedgeError) throw cause;
    const { code, path = root } = cause as NodeJS.ErrnoException;
    const problem = code === "ENOENT" ? "does not exist" : `cannot be read (${code})`;
    fail("CONFIGURATION", `${named(path)} ${problem}. Check the path of the migrations folder and its files.`, {
      cause,
    });
  }
  return parseMigrationFiles<Db>(files);
}
