import { existsSync } from "node:fs";
import { hasCode } from "../../../core/errors.ts";
import { findDrift, migrationStatus, type Step, snapshotOf, type Tables } from "../../../core/migrate/index.ts";
import type { AnyMigration } from "../../../core/migrate/migration.ts";
import { findChanges } from "../../../core/migrate/plan/changes.ts";
import { listSteps } from "../../../core/migrate/plan/steps.ts";
import { withDatabase } from "../connect.ts";
import { describeSteps } from "../decisions.ts";
import { shown } from "../files.ts";
import { chosenDatabase, type Folder, foldersOf, loadSchema, type Project } from "../project.ts";
import { asCommands } from "../report-error.ts";
import { DIALECTS, readFolderState } from "../snapshots.ts";
import { counted, EXIT, type Outcome } from "../terminal.ts";
import { checkBundle, hasBundle } from "./bundle.ts";

interface Problem {
  readonly kind: "conflict" | "files" | "ungenerated" | "bundle" | "history" | "pending" | "drift";
  readonly message: string;
  readonly steps?: readonly Step[];
}

/** Gives the folder's migrations, unless they cannot be read. */
async function checkFolder(folder: Folder, tables: Tables, problems: Problem[]) {
  try {
    const { migrations, previous } = await readFolderState(folder);
    // Without a snapshot the migrations are written by hand, or the project uses push.
    const steps = previous ? listSteps(findChanges(previous, snapshotOf(tables, DIALECTS[folder.family]), [])) : [];
    const message = `The schema has changes that ${shown(folder.path)} lacks. Run "selvedge generate".`;
    if (steps.length) problems.push({ kind: "ungenerated", message, steps });
    return migrations;
  } catch (error) {
    if (!hasCode(error, "MIGRATION_CONFLICT", "INVALID_MIGRATION")) throw error;
    problems.push({ kind: error.code === "MIGRATION_CONFLICT" ? "conflict" : "files", message: error.message });
    return undefined;
  }
}

export async function check(project: Project, { offline }: { offline?: boolean }): Promise<Outcome> {
  const tables = await loadSchema(project);
  const problems: Problem[] = [];
  const checked: string[] = [];
  const lists = new Map<string, readonly AnyMigration[] | undefined>();
  const folders = foldersOf(project);
  for (const folder of folders) {
    lists.set(folder.family, await checkFolder(folder, tables, problems));
    if (existsSync(folder.path)) checked.push(shown(folder.path));
  }
  if (hasBundle(project) && [...lists.values()].every(Boolean)) {
    problems.push(...(await checkBundle(project)).map((message) => ({ kind: "bundle" as const, message })));
    checked.push("the bundle");
  }

  if (!offline && chosenDatabase(project)) {
    await withDatabase(project, "empty", async (db) => {
      const migrations = lists.get(db.driver.dialect.family);
      const options = { table: project.config.historyTable, signal: project.signal };
      const statuses = migrations ? await migrationStatus(db, migrations, options) : [];
      for (const { problem } of statuses) if (problem) problems.push({ kind: "history", message: asCommands(problem) });
      const pending = statuses.filter(({ state }) => state === "pending").length;
      const message = `The database lacks ${counted(pending, "migration")}. Run "selvedge migrate".`;
      if (pending) problems.push({ kind: "pending", message });
      const steps = await findDrift(db, tables);
      if (steps.length) {
        problems.push({ kind: "drift", message: "The database differs from the schema. To match, it would:", steps });
      }
    });
    checked.push("the database");
  }

  const lines = problems.flatMap(({ message, steps = [] }) => [message, ...describeSteps(steps)]);
  const verdict = problems.length ? `Found ${counted(problems.length, "problem")}` : "Found no problem";
  return {
    data: { ok: !problems.length, checked, problems },
    lines: [
      ...lines,
      `${verdict} in ${checked.join(", ") || "the schema, with no migrations or database to compare"}.`,
    ],
    exitCode: problems.length ? EXIT.mismatch : 0,
  };
}
