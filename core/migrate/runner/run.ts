import { fail } from "../../errors.ts";
import { type Migration, named, stepsOf } from "../migration.ts";
import { emptyCache } from "../model/cache.ts";
import { exclusively } from "./exclusive.ts";
import { ADOPTED, type Entry, nextOrdinal, readHistory } from "./history.ts";
import { type Job, runJob } from "./job.ts";
import { checkList, splitAt } from "./list.ts";
import { Session } from "./session.ts";
import { compare, refuseProblems } from "./status.ts";
import { planSteps } from "./steps.ts";
import type {
  Migratable,
  MigrateOptions,
  MigrationRun,
  MigrationStatus,
  RollbackOptions,
  RunOptions,
} from "./types.ts";

/** The jobs that a history calls for, and the problems that stand in their way. */
type Planner<Db> = (entries: readonly Entry[]) => Promise<{ jobs: Job<Db>[]; problems: MigrationStatus[] }>;

const report = ({ migration, steps, from }: Job<never>, durationMs: number): MigrationRun => ({
  id: migration.id,
  statements: steps.slice(from).map(({ action }) => (typeof action === "string" ? action : null)),
  durationMs,
});

/**
 * A run leaves a row in the lease's table before it makes the history's. So an empty history beside no lease is a copy
 * of another database's tables without their rows, where the migrations would run a second time.
 */
async function refuseCopy(session: Session): Promise<void> {
  if (!session.driver.branchesWithoutRows || !(await session.tableExists(session.history))) return;
  const lease = await session.readIfExists(session.lease, `select 1 from ${session.lease}`);
  if (lease?.rows.length !== 0) return;
  fail(
    "MIGRATION_MISMATCH",
    `This database has the history's tables without their rows, as a new branch or a deploy request leaves them. Record the migrations that its schema already has with a baseline up to the last of them. If it has none, drop ${session.history}.`,
  );
}

async function run<Db extends Migratable>(
  db: Db,
  session: Session,
  options: RunOptions,
  plan: Planner<Db>,
): Promise<MigrationRun[]> {
  const { onProgress } = options;
  if (options.dryRun) {
    const { jobs, problems } = await plan((await readHistory(session)) ?? []);
    refuseProblems(problems);
    return jobs.map((job) => report(job, 0));
  }
  const runs: MigrationRun[] = [];
  let began = false;
  await exclusively(session, options, async (entries, held) => {
    const { jobs, problems } = await plan(entries);
    // An unfinished migration may be another runner's work in progress.
    refuseProblems(held ? problems : problems.filter(({ stoppedAt }) => !stoppedAt));
    if (jobs.length === 0 && problems.length === 0) return undefined;
    if (!held && entries.length === 0) await refuseCopy(session);
    return async (lease) => {
      for (const job of jobs) {
        const event = { id: job.migration.id, direction: job.direction };
        const start = Date.now();
        began = true;
        onProgress?.({ type: "start", ...event });
        await runJob(job, { db, session, lease, onProgress });
        const durationMs = Date.now() - start;
        runs.push(report(job, durationMs));
        onProgress?.({ type: "finish", ...event, durationMs });
      }
    };
  }).finally(() => began && emptyCache(db));
  return runs;
}

/**
 * Applies the pending migrations, each once however many runners start together. With none pending it costs one round
 * trip. Before it changes anything, it refuses a history that disagrees with the list.
 *
 * @example
 * const { applied } = await migrate(db, [{ id: "0001_users", up: "create table users (id integer primary key)" }]);
 */
export async function migrate<Db extends Migratable>(
  db: Db,
  migrations: readonly Migration<NoInfer<Db>>[],
  options: MigrateOptions = {},
): Promise<{ readonly applied: readonly MigrationRun[] }> {
  const session = new Session(db, options);
  checkList(migrations);
  const [wanted, later] = splitAt(migrations, options.to);
  // Repeatable migrations are written against the latest schema.
  if (later.length === 0) wanted.push(...migrations.filter(({ repeatable }) => repeatable));
  const wantedIds = new Set(wanted.map(({ id }) => id));

  function blocks({ id, state, stoppedAt }: MigrationStatus): boolean {
    if (state === "missing") return !options.allowMissing;
    if (state === "out-of-order") return !options.allowOutOfOrder && wantedIds.has(id);
    if (state === "partial") return stoppedAt?.direction === "down" || !wantedIds.has(id);
    return state !== "applied" && state !== "pending";
  }

  const applied = await run(db, session, options, async (entries) => {
    const statuses = await compare(session, migrations, entries);
    const states = new Map(statuses.map(({ id, state }) => [id, state]));
    const jobs = wanted
      .filter(({ id }) => ["pending", "out-of-order", "partial"].includes(states.get(id) as string))
      // What was begun is finished first.
      .sort((a, b) => Number(states.get(b.id) === "partial") - Number(states.get(a.id) === "partial"))
      .map((migration, index): Job<Db> => {
        const entry = entries.find(({ id }) => id === migration.id);
        const steps = planSteps(migration, "up", session.rules);
        const from = migration.repeatable ? 0 : (entry?.steps_done ?? 0);
        return { migration, direction: "up", steps, from, entry, ordinal: nextOrdinal(entries) + index };
      });
    return { jobs, problems: statuses.filter(blocks) };
  });
  return { applied };
}

function rollbackJob<Db>(
  session: Session,
  migrations: readonly Migration<Db>[],
  entry: Entry,
  { dropAdopted }: RollbackOptions,
): Job<Db> {
  const refuse = (problem: string): never =>
    fail("INVALID_MIGRATION", `Nothing was rolled back: ${named(entry.id)} ${problem}`);
  const migration = migrations.find(({ id }) => id === entry.id) ?? refuse("is not among the migrations. Restore it.");
  if (migration.down === undefined) refuse("has no down script. Write one, or undo it in a new migration.");
  const steps = planSteps(migration, "down", session.rules);
  if (steps.length === 0 && stepsOf(migration.down ?? []).length > 0)
    refuse('has a down script without a statement. If there is nothing to undo, write "select 1".');
  if (entry.runner === ADOPTED && !dropAdopted && steps.some(({ label }) => label.startsWith("drop table "))) {
    fail(
      "DESTRUCTIVE_CHANGE",
      `Nothing was rolled back: ${named(entry.id)} was only recorded by a baseline, and reverting it would drop tables that it never made, with their rows. If you mean that, use the option dropAdopted.`,
    );
  }
  return { migration, direction: "down", steps, from: entry.steps_done, entry, ordinal: entry.ordinal };
}

/**
 * Reverts the latest migration, the latest few, or all after `to`, in the reverse of the order they were applied in.
 * It starts only if each has a `down`.
 *
 * @example
 * const { reverted } = await rollback(db, migrations, { to: "0001_users" });
 */
export async function rollback<Db extends Migratable>(
  db: Db,
  migrations: readonly Migration<NoInfer<Db>>[],
  options: RollbackOptions = {},
): Promise<{ readonly reverted: readonly MigrationRun[] }> {
  const session = new Session(db, options);
  checkList(migrations);
  const { to, steps = 1 } = options;
  if (to !== undefined && options.steps !== undefined)
    fail("CONFIGURATION", 'Give rollback "to" or "steps", not both.');
  if (!(steps >= 1) || Math.floor(steps) !== steps)
    fail("CONFIGURATION", '"steps" must be a whole number from 1, or Infinity.');
  const [kept, later] = splitAt(migrations, to);
  // Chosen at the first look, so that two runners asked to revert the latest migration revert one between them.
  let chosen: Set<string> | undefined;
  let seen: Set<string> | undefined;

  function choose(entries: readonly Entry[]): Entry[] {
    if (to === undefined) return entries.slice(-steps);
    const target = entries.find(({ id }) => id === kept.at(-1)?.id);
    if (!target) fail("MIGRATION_MISMATCH", `Cannot roll back to ${named(to)}, which is not applied. See the status.`);
    const isLater = ({ id, ordinal }: Entry): boolean =>
      later.some((migration) => migration.id === id) ||
      (ordinal > target.ordinal && !kept.some((migration) => migration.id === id));
    return entries.filter(isLater);
  }

  const reverted = await run(db, session, options, async (all) => {
    const entries = all.filter(({ repeatable }) => !repeatable);
    const ids = chosen ?? new Set(choose(entries).map(({ id }) => id));
    chosen = ids;
    seen ??= new Set(entries.map(({ id }) => id));
    const added = entries.find(({ id }) => !seen?.has(id));
    if (added)
      fail(
        "MIGRATION_MISMATCH",
        `Another runner applied ${named(added.id)} while this rollback waited. See the status, then run it again.`,
      );
    const problems = (await compare(session, migrations, all)).filter(({ id, state, stoppedAt }) => {
      if (state === "missing") return !options.allowMissing;
      if (state === "partial") return stoppedAt?.direction === "up" || !ids.has(id);
      return state === "edited" || state === "interrupted" || state === "untracked";
    });
    const targets = problems.length > 0 ? [] : entries.filter(({ id }) => ids.has(id)).reverse();
    const order = [...ids].reverse();
    const jobs = targets.map((entry) => ({
      ...rollbackJob(session, migrations, entry, options),
      reverted: order.slice(0, order.indexOf(entry.id)),
    }));
    return { jobs, problems };
  });
  return { reverted };
}
