import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import type { Database } from "../../../core/database/database.ts";
import { fail, SelvedgeError } from "../../../core/errors.ts";
import { findDrift } from "../../../core/migrate/index.ts";
import { named } from "../../../core/migrate/migration.ts";
import { withDatabase } from "../connect.ts";
import { readText, replaceFile, shown } from "../files.ts";
import { createLoader } from "../load-module.ts";
import { type Project, schemaFiles } from "../project.ts";
import { readForPull } from "../pull/read.ts";
import { writeSchema } from "../pull/write-schema.ts";
import { counted, EXIT, type Outcome } from "../terminal.ts";
import { STARTER_SCHEMA } from "./init.ts";

/** The hash tells a file that is as `pull` left it from one that has been edited. */
const stamped = (code: string): string =>
  `// Written by "selvedge pull" (${createHash("sha256").update(code).digest("hex").slice(0, 16)}). Once you edit it, it is never overwritten.\n${code}`;

function refuseEdited(path: string): void {
  const text = existsSync(path) ? readText(path) : "";
  if (!text.trim() || text === STARTER_SCHEMA || text === stamped(text.slice(text.indexOf("\n") + 1))) return;
  fail(
    "CONFIGURATION",
    `${named(shown(path))} has your edits, so it was left alone. Pull into another file with --out, or use --print.`,
  );
}

/** Loads what was written and compares it with the database, so that nothing is left out unsaid. */
async function differences(db: Database, path: string, code: string): Promise<string[]> {
  try {
    const module = await (await createLoader(path)).evalModule(code, { filename: path, ext: ".ts", async: true });
    const steps = await findDrift(db, { ...(module as object) });
    return steps.map(({ description }) => `A push would ${description}.`);
  } catch (error) {
    if (error instanceof SelvedgeError && /^(INVALID_|UNSUPPORTED)/.test(error.code)) return [error.message];
    throw error;
  }
}

export function pull(project: Project, flags: { tables?: string[]; out?: string; print?: boolean }): Promise<Outcome> {
  const path = flags.out === undefined ? (schemaFiles(project)[0] as string) : resolve(flags.out);
  if (!flags.print) {
    if (!/\.m?ts$/.test(path)) fail("CONFIGURATION", `${named(shown(path))} must end in .ts. Give another with --out.`);
    refuseEdited(path);
  }
  return withDatabase(project, "refuse", async (db) => {
    project.terminal.busy(() => "Reading the database");
    const pulled = await readForPull(db, flags.tables);
    const { tables, definitions } = pulled;
    const { code, relations, notes } = writeSchema(pulled);
    const problems = await differences(db, path.replace(/\.\w+$/, ".ts"), code);
    for (const note of project.terminal.json ? [] : [...notes, ...problems]) project.terminal.note(note, "yellow");
    const data = {
      tables: tables.map(({ name }) => name),
      relations,
      definitions: definitions.length,
      notes,
      problems,
    };
    const exitCode = problems.length ? EXIT.mismatch : 0;
    if (flags.print) return { data: { ...data, code }, lines: [code.trimEnd()], exitCode };
    refuseEdited(path);
    replaceFile(path, stamped(code));
    const others = definitions.length ? `, ${counted(definitions.length, "other definition")}` : "";
    const summary = `Wrote ${counted(tables.length, "table")}${others} and ${counted(relations, "relation")} to ${shown(path)}`;
    const caveat = problems.length ? ". It does not match the database yet: see above." : ".";
    return { data: { ...data, file: shown(path) }, lines: [summary + caveat], exitCode };
  });
}
