import { existsSync } from "node:fs";
import type { Database } from "../../../core/database/database.ts";
import { fail } from "../../../core/errors.ts";
import * as runner from "../../../core/migrate/index.ts";
import { named } from "../../../core/migrate/migration.ts";
import type { LeaseOptions } from "../../../core/migrate/runner/types.ts";
import { familyOf } from "../check-config.ts";
import { withDatabase } from "../connect.ts";
import { shown } from "../files.ts";
import { readMigrationFolder } from "../migration-folder.ts";
import { type Folder, folderFor, type Project, requireDatabase } from "../project.ts";
import { asCommands } from "../report-error.ts";
import { readSnapshots } from "../snapshots.ts";
import { counted, EXIT, type Outcome } from "../terminal.ts";

interface Flags {
  readonly dryRun?: boolean;
  /** Seconds to wait for another runner. */
  readonly wait?: number;
}

export async function readMigrations({ path }: Folder): Promise<runner.Migration<Database>[]> {
  if (existsSync(path)) return readMigrationFolder<Database>(path);
  return fail(
    "CONFIGURATION",
    `There is no folder ${named(shown(path))}. Run "selvedge generate", or correct "migrations" in selvedge.config.ts.`,
  );
}

const chosenFolder = (project: Project): Folder => folderFor(project, familyOf(requireDatabase(project)));

function progress({ terminal }: Project): (event: runner.MigrationEvent) => void {
  let step = "";
  return (event) => {
    if (event.type === "waiting") {
      terminal.note("Another runner holds the lease.");
      terminal.busy(() => "Waiting for it");
    } else if (event.type === "start") {
      step = "";
      terminal.busy(() => `${event.direction === "up" ? "Applying" : "Reverting"} ${event.id}${step}`);
    } else if (event.type === "step") step = `, step ${event.step} of ${event.steps}`;
    else terminal.note(`  ${event.direction === "up" ? "applied" : "reverted"} ${event.id} (${event.durationMs} ms)`);
  };
}

/** The files are read first, so that a mistake in them is reported without connecting. */
async function withRunner<T>(
  project: Project,
  { dryRun, wait }: Flags,
  work: (db: Database, migrations: runner.Migration<Database>[], options: LeaseOptions) => Promise<T>,
): Promise<T> {
  const migrations = await readMigrations(chosenFolder(project));
  const options = {
    table: project.config.historyTable,
    signal: project.signal,
    waitMs: wait === undefined ? undefined : wait * 1000,
    onProgress: progress(project),
  };
  return withDatabase(project, dryRun ? "empty" : "create", (db) => work(db, migrations, options));
}

const preview = (runs: readonly runner.MigrationRun[]): string[] =>
  runs.flatMap(({ id, statements }) => [
    `-- ${id}`,
    ...statements.map((sql) => (sql === null ? "-- (a function)" : `${sql};`)),
  ]);

/** The comments that a script starts with. In a generated one they list its steps. */
function summaryOf(script: unknown): string[] {
  const comments = typeof script === "string" ? /^(?:--.*\n)+/.exec(script)?.[0] : undefined;
  return (
    comments
      ?.trimEnd()
      .split("\n")
      .map((line) => `    ${line.slice(2).trim()}`) ?? []
  );
}

export function migrate(project: Project, flags: Flags & runner.MigrateOptions): Promise<Outcome> {
  const { to, dryRun = false, allowMissing, allowOutOfOrder } = flags;
  // A migration from one branch could undo the other's, as a table's rebuild would by leaving out its new column.
  readSnapshots(chosenFolder(project));
  return withRunner(project, flags, async (db, migrations, options) => {
    const { applied } = await runner.migrate(db, migrations, { ...options, to, dryRun, allowMissing, allowOutOfOrder });
    const lines = dryRun ? preview(applied) : [`Applied ${counted(applied.length, "migration")}.`];
    return { data: { dryRun, applied }, lines: applied.length ? lines : ["Nothing to apply."] };
  });
}

export function rollback(
  project: Project,
  flags: Flags & runner.RollbackOptions & { all?: boolean; yes?: boolean },
): Promise<Outcome> {
  const { to, dryRun = false, allowMissing, dropAdopted } = flags;
  return withRunner(project, flags, async (db, migrations, shared) => {
    const options = { ...shared, to, allowMissing, dropAdopted, steps: flags.all ? Infinity : flags.steps };
    const plan = async () => (await runner.rollback(db, migrations, { ...options, dryRun: true })).reverted;
    const planned = dryRun || flags.yes ? [] : await plan();
    if (planned.length) {
      const list = planned.flatMap(({ id }) => [
        `  ${id}`,
        ...summaryOf(migrations.find((one) => one.id === id)?.down),
      ]);
      const stakes = ["Rolling back can delete data (--dry-run prints the SQL). This would revert:", ...list];
      await project.terminal.consent(stakes.join("\n"), "--yes");
      if (JSON.stringify(planned) !== JSON.stringify(await plan())) {
        fail(
          "MIGRATION_MISMATCH",
          "The history changed while you were asked, so nothing was rolled back. Run it again.",
        );
      }
    }
    const agreed = flags.yes || planned.length > 0;
    const { reverted } =
      dryRun || agreed ? await runner.rollback(db, migrations, { ...options, dryRun }) : { reverted: [] };
    const lines = dryRun ? preview(reverted) : [`Reverted ${counted(reverted.length, "migration")}.`];
    return { data: { dryRun, reverted }, lines: reverted.length ? lines : ["Nothing to roll back."] };
  });
}

export function status(project: Project): Promise<Outcome> {
  return withRunner(project, { dryRun: true }, async (db, migrations, options) => {
    const statuses = (await runner.migrationStatus(db, migrations, options)).map((one) =>
      one.problem ? { ...one, problem: asCommands(one.problem) } : one,
    );
    const width = Math.max(0, ...statuses.map(({ id }) => id.length));
    const rows = statuses.map(({ id, state, appliedAt, durationMs }) => {
      const when = appliedAt?.toISOString().replace(/\.\d+/, "") ?? "";
      const took = durationMs === undefined ? "" : `${durationMs} ms`;
      return `${state.padEnd(12)}  ${id.padEnd(width)}  ${when}  ${took}`.trimEnd();
    });
    const problems = statuses.flatMap(({ problem }) => problem ?? []);
    const count = (state: string) => `${statuses.filter((one) => one.state === state).length} ${state}`;
    return {
      data: { migrations: statuses },
      lines: [...rows, `${count("applied")}, ${count("pending")}.`, ...problems],
      exitCode: problems.length ? EXIT.mismatch : 0,
    };
  });
}

export function baseline(project: Project, flags: Flags & runner.BaselineOptions): Promise<Outcome> {
  const { to, wrangler, drizzle, prisma, dryRun = false } = flags;
  return withRunner(project, flags, async (db, migrations, options) => {
    const { recorded } = await runner.baseline(db, migrations, { ...options, to, wrangler, drizzle, prisma, dryRun });
    const summary = `${dryRun ? "Would record" : "Recorded"} ${counted(recorded.length, "migration")} as applied.`;
    return { data: { dryRun, recorded }, lines: [...recorded.map((id) => `  ${id}`), summary] };
  });
}

export function repair(
  project: Project,
  flags: Flags,
  id: string,
  action: runner.RepairOptions["action"],
): Promise<Outcome> {
  return withRunner(project, flags, async (db, migrations, options) => {
    await runner.repair(db, migrations, { ...options, id, action });
    return { data: { id, action }, lines: [`Recorded "${action}" for ${named(id)}.`] };
  });
}
