import { fail } from "../../errors.ts";
import { type AnyMigration, compareVersions, named } from "../migration.ts";
import { identify } from "./checksum.ts";
import { type Entry, readHistory } from "./history.ts";
import { checkList } from "./list.ts";
import { peekAtOtherHistory, TOOL_NAMES, type ToolName } from "./other-tools.ts";
import { Session } from "./session.ts";
import { describeStep, planSteps, progressAt } from "./steps.ts";
import type { Direction, HistoryOptions, Migratable, MigrationStatus, RepairOptions } from "./types.ts";

type Finding = Pick<MigrationStatus, "state" | "problem" | "stoppedAt">;

export const directionOf = (entry: Entry): Direction => (entry.state === "reverting" ? "down" : "up");

const repairCall = (id: string, action: RepairOptions["action"]): string =>
  `repair(db, migrations, { id: ${named(id)}, action: "${action}" })`;

export const howToRepair = (id: string): string =>
  `Look at the database. If that step took effect, call ${repairCall(id, "skip")}; if it did not, or once you have undone it, use the action "retry". Then run again.`;

async function examineUnfinished(session: Session, migration: AnyMigration, entry: Entry): Promise<Finding> {
  const { id } = migration;
  const direction = directionOf(entry);
  const steps = planSteps(migration, direction, session.rules);
  const sql = steps[entry.steps_done]?.action;
  const stoppedAt = { direction, step: entry.steps_done + 1, ...(typeof sql === "string" && { sql }) };
  const what = `${direction === "up" ? "Migration" : "The rollback of"} ${named(id)}`;
  const step = describeStep(steps, entry.steps_done);
  if ((await progressAt(steps, entry.steps_done)).steps_checksum !== entry.steps_checksum) {
    const problem = `${what} stopped part way, and one of the ${entry.steps_done} steps that ran has been edited since. Restore them, or undo them by hand and call ${repairCall(id, direction === "up" ? "forget" : "accept")}.`;
    return { state: "edited", stoppedAt, problem };
  }
  if (entry.in_doubt && !migration.idempotent) {
    const problem = `${what} began ${step}, and no end of it was recorded. ${howToRepair(id)}`;
    return { state: "interrupted", stoppedAt, problem };
  }
  const place = entry.steps_done < steps.length ? `before ${step}` : "after its last step";
  const problem = `${what} stopped ${place}. Run ${direction === "up" ? "migrate" : "rollback"} to finish it.`;
  return { state: "partial", stoppedAt, problem };
}

async function examine(session: Session, migration: AnyMigration, entry: Entry): Promise<Finding> {
  if (entry.state !== "applied")
    return migration.repeatable ? { state: "pending" } : examineUnfinished(session, migration, entry);
  const { id, checksum, fingerprint } = await identify(migration);
  // A module imported by hand has no fingerprint, and is still the migration that was read from its file.
  const sameCode = fingerprint === entry.fingerprint || fingerprint === null || entry.fingerprint === null;
  if (checksum === entry.checksum && sameCode) return { state: "applied" };
  if (migration.repeatable) return { state: "pending" };
  const problem = `Migration ${named(id)} was edited after it was applied. Restore it and put the change in a new migration or, if the database already matches it, call ${repairCall(id, "accept")}.`;
  return { state: "edited", problem };
}

const recorded = (entry: Entry | undefined): Partial<MigrationStatus> | undefined =>
  entry && {
    checksum: entry.checksum,
    appliedAt: new Date(entry.applied_at),
    ...(entry.duration_ms !== null && { durationMs: entry.duration_ms }),
  };

/** Compares a list with the history. It costs round trips only when a migration has no entry. */
export async function compare(
  session: Session,
  migrations: readonly AnyMigration[],
  entries: readonly Entry[],
): Promise<MigrationStatus[]> {
  const byId = new Map(entries.map((entry) => [entry.id, entry]));
  const listed = new Set(migrations.map(({ id }) => id));
  const missing = entries.filter(({ id }) => !listed.has(id));
  const latest = migrations.findLastIndex(({ id, repeatable }) => !repeatable && byId.has(id));
  const appliedElsewhere = new Map<string | undefined, ToolName>();
  // Wrangler can apply the files that are generated here, so it may come back after a baseline.
  const tools = migrations.every(({ id }) => byId.has(id)) ? [] : entries.length ? (["wrangler"] as const) : TOOL_NAMES;
  for (const tool of tools) {
    for (const { id } of await peekAtOtherHistory(session, tool, migrations)) appliedElsewhere.set(id, tool);
  }

  function examineNew({ id, repeatable }: AnyMigration, index: number): Finding {
    if (repeatable) return { state: "pending" };
    const tool = appliedElsewhere.get(id);
    if (tool) {
      const problem = `Migration ${named(id)} was applied by ${tool}. Record that with baseline(db, migrations, { ${tool}: true }).`;
      return { state: "untracked", problem };
    }
    const later = index < latest ? migrations[latest] : missing.find((entry) => compareVersions(entry.id, id) === 1);
    if (!later) return { state: "pending" };
    const problem = `Migration ${named(id)} is pending, but the later ${named(later.id)} has been applied. Renumber it to come last, or apply it with the option allowOutOfOrder.`;
    return { state: "out-of-order", problem };
  }

  const statuses = await Promise.all(
    migrations.map(async (migration, index): Promise<MigrationStatus> => {
      const entry = byId.get(migration.id);
      const finding = entry ? await examine(session, migration, entry) : examineNew(migration, index);
      return { id: migration.id, repeatable: migration.repeatable === true, ...finding, ...recorded(entry) };
    }),
  );
  for (const entry of missing) {
    const { id, repeatable } = entry;
    const problem = `Migration ${named(id)} is in the history but not among the migrations. Restore it, use the option allowMissing if this code is older than the database, or call ${repairCall(id, "forget")}.`;
    statuses.push({ id, repeatable, state: "missing", problem, ...recorded(entry) });
  }
  return statuses;
}

/** Throws one error that names every problem. */
export function refuseProblems(statuses: readonly MigrationStatus[]): void {
  if (statuses.length === 0) return;
  fail(
    statuses.some(({ stoppedAt }) => stoppedAt) ? "MIGRATION_INTERRUPTED" : "MIGRATION_MISMATCH",
    statuses.map(({ problem }) => problem).join("\n"),
  );
}

/**
 * Says where each migration stands: those of the list in its order, then those that only the history has. It writes
 * nothing.
 *
 * @example
 * for (const { id, state } of await migrationStatus(db, migrations)) console.log(id, state);
 */
export async function migrationStatus(
  db: Migratable,
  migrations: readonly AnyMigration[],
  options: HistoryOptions = {},
): Promise<MigrationStatus[]> {
  const session = new Session(db, options);
  checkList(migrations);
  return compare(session, migrations, (await readHistory(session)) ?? []);
}
