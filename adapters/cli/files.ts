import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import { fail, SelvedgeError } from "../../core/errors.ts";
import { decodeFile } from "../../core/migrate/files/decode.ts";
import { named } from "../../core/migrate/migration.ts";

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

export const isFile = (path: string): boolean => existsSync(path) && !statSync(path).isDirectory();

export const relativePath = (from: string, to: string): string => relative(from, to).replaceAll(sep, "/") || ".";

/** A path as the user would type it. */
export const shown = (path: string): string => relativePath(process.cwd(), path);

/** The first of these files in a folder or, failing that, in the folders above it. */
export function findUp(folder: string, names: readonly string[]): string | undefined {
  const found = names.map((name) => join(folder, name)).find(isFile);
  return found ?? (dirname(folder) === folder ? undefined : findUp(dirname(folder), names));
}

function refuseAccess(path: string, verb: string, cause: unknown): never {
  if (cause instanceof SelvedgeError) return fail("CONFIGURATION", cause.message);
  const { code } = cause as NodeJS.ErrnoException;
  const problem = code === "ENOENT" ? "does not exist" : `cannot be ${verb} (${code})`;
  return fail("CONFIGURATION", `${named(shown(path))} ${problem}. Check the path and its permissions.`, { cause });
}

/** A file's text, whatever its byte-order mark and line endings. */
export function readText(path: string): string {
  try {
    return decodeFile(shown(path), readFileSync(path));
  } catch (cause) {
    return refuseAccess(path, "read", cause);
  }
}

/** Writes a file that must not exist yet. */
export function createFile(path: string, text: string): void {
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text, { flag: "wx" });
  } catch (cause) {
    refuseAccess(path, "created", cause);
  }
}

/** Writes a file so that a reader sees all of the old text or all of the new. */
export function replaceFile(path: string, text: string): void {
  const temporary = `${path}.${process.pid}.tmp`;
  createFile(temporary, text);
  try {
    renameSync(temporary, path);
  } catch (cause) {
    rmSync(temporary, { force: true });
    refuseAccess(path, "written", cause);
  }
}

/** Parses JSON, which may have comments and trailing commas. Its error gives a line, since the text may be secret. */
export function readJson(path: string, remedy = "Correct it."): unknown {
  const blank = (match: string, string: string | undefined): string => string ?? match.replace(/[^\n]/g, " ");
  const text = readText(path)
    .replace(/("(?:[^"\\\n]|\\.)*")|\/\/.*|\/\*[\s\S]*?\*\//g, blank)
    .replace(/("(?:[^"\\\n]|\\.)*")|,(?=\s*[}\]])/g, blank);
  try {
    return JSON.parse(text);
  } catch (error) {
    const line = /\(line (\d+) column \d+\)$/.exec((error as Error).message)?.[1];
    return fail("CONFIGURATION", `${named(shown(path))} is not valid JSON${line ? ` at line ${line}` : ""}. ${remedy}`);
  }
}
