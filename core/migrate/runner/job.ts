import { hasCode } from "../../errors.ts";
import type { Migration } from "../migration.ts";
import { identify } from "./checksum.ts";
import { explainFailure, mayHaveRun } from "./failure.ts";
import { deleteEntry, deleteRepeatableEntries, type Entry, insertEntry, SETTLED, updateEntry } from "./history.ts";
import { type Lease, LeaseLost, StatementFailed } from "./lease.ts";
import { forgetInOtherTools } from "./other-tools.ts";
import type { Session } from "./session.ts";
import { progressAt, type Step } from "./steps.ts";
import type { Direction, MigrationEvent } from "./types.ts";

/** One migration to run in one direction. */
export interface Job<Db> {
  readonly migration: Migration<Db>;
  readonly direction: Direction;
  readonly steps: readonly Step<Db>[];
  /** How many steps an earlier run did. */
  readonly from: number;
  readonly entry: Entry | undefined;
  readonly ordinal: number;
  /** The migrations that the same rollback reverts before this one. */
  readonly reverted?: readonly string[];
}

/** What a job runs with. */
export interface JobContext<Db> {
  readonly db: Db;
  readonly session: Session;
  readonly lease: Lease;
  readonly onProgress: ((event: MigrationEvent) => void) | undefined;
}

/** The statements that keep a job's row in the history. */
async function bookkeeping(
  { migration, direction, steps, from, entry, ordinal }: Job<never>,
  session: Session,
  runner: string,
) {
  const { id } = migration;
  const update = (changes: Parameters<typeof updateEntry>[2]): string => updateEntry(session, id, changes, runner);
  const started = { ...(await progressAt(steps, from)), runner };
  const progress = async (done: number, in_doubt = false) => update({ ...(await progressAt(steps, done)), in_doubt });
  if (direction === "down")
    return {
      progress,
      // Repeatable migrations may rest on what is being undone, so the next migrate runs them again.
      open: [
        updateEntry(session, id, { ...started, state: "reverting" }),
        deleteRepeatableEntries(session),
        ...(await forgetInOtherTools(session, migration)),
      ],
      finish: deleteEntry(session, id, runner),
      cancel: update(SETTLED),
    };
  const row = {
    ...(await identify(migration)),
    ...started,
    ordinal,
    state: "applying",
    applied_at: "now",
    duration_ms: null,
  } as const;
  return {
    progress,
    open: [entry ? updateEntry(session, id, row) : insertEntry(session, row)],
    finish: update({ ...SETTLED, duration_ms: "elapsed" }),
    cancel: deleteEntry(session, id, runner),
  };
}

function statementsOf(session: Session, { action, guardedTable, before = [], after = [] }: Step): string[] {
  const sql = action as string;
  const guarded = guardedTable !== undefined && session.rules.cascades?.guard(session.lease, guardedTable, sql);
  return [...before, ...(guarded || [sql]), ...after];
}

/**
 * Which step failed, where the database does not tell that for a batch. Shorter runs of the steps are tried, each
 * ending in a statement that rolls it back.
 */
async function findFailure(
  session: Session,
  lease: Lease,
  steps: readonly Step[],
  cause: unknown,
): Promise<number | undefined> {
  if (
    !steps.every(({ dumped }) => dumped) ||
    !hasCode(cause, "DATABASE_ERROR", "INVALID_VALUE", "UNIQUE_VIOLATION", "CHECK_VIOLATION")
  )
    return;
  let [passing, failing] = [0, steps.length];
  while (failing - passing > 1) {
    const count = (passing + failing) >> 1;
    const statements = steps.slice(0, count).flatMap((step) => statementsOf(session, step));
    const undo = [...(session.rules.reset?.(statements) ?? []), `update ${session.lease} set renewals = null`];
    const error = await lease.atomically([...statements, ...undo]).catch((failure) => failure.cause);
    if (error?.message === cause.message) failing = count;
    else if (hasCode(error, "NOT_NULL_VIOLATION")) passing = count;
    else return;
  }
  return passing;
}

/**
 * Runs a job. Steps that can share a transaction commit together with the record of them. Any other step is marked as
 * in doubt before it starts, so that whatever stops the runner, the history never claims more than it knows.
 */
export async function runJob<Db>(job: Job<Db>, { db, session, lease, onProgress }: JobContext<Db>): Promise<void> {
  const { steps } = job;
  const book = await bookkeeping(job, session, lease.holder);
  const record = async (done: number): Promise<string> => (done >= steps.length ? book.finish : book.progress(done));

  async function runTogether(done: number, end: number, open: readonly string[]): Promise<void> {
    const group = steps.slice(done, end);
    const parts = group.flatMap((step, index) =>
      statementsOf(session, step).map((sql) => ({ sql, step: done + index })),
    );
    const reset = session.rules.reset?.(parts.map(({ sql }) => sql)) ?? [];
    try {
      await lease.atomically([...open, ...parts.map(({ sql }) => sql), ...reset, await record(end)]);
    } catch (error) {
      if (!(error instanceof StatementFailed)) throw error;
      let step = error.index === undefined ? undefined : parts[error.index - open.length]?.step;
      if (error.index === undefined) {
        const found = group.length === 1 ? 0 : await findFailure(session, lease, group, error.cause);
        step = found === undefined ? undefined : done + found;
      }
      throw explainFailure(session.rules, job, { cause: error.cause, done, step, inDoubt: false });
    }
  }

  async function runAlone(done: number, { action }: Step<Db>, open: readonly string[]): Promise<void> {
    let stage: "marking" | "running" | "recording" = "marking";
    try {
      const sql = typeof action === "string" && (await session.adapt(action));
      await lease.atomically([...open, await book.progress(done, true)]);
      stage = "running";
      await lease.keepDuring((signal) =>
        typeof action === "string"
          ? sql && session.driver.execute({ sql, params: [] }, { signal: session.signal })
          : action(db, { signal }),
      );
      stage = "recording";
      // This needs no lease: the step did end, and only a repair or a rerun takes the row away.
      if ((await session.execute(await record(done + 1))).rowCount === 0) throw new LeaseLost();
    } catch (error) {
      if (error instanceof LeaseLost) throw error;
      const cause = error instanceof StatementFailed ? error.cause : error;
      if (stage === "recording" && (await session.tidy(await record(done + 1)))) return;
      let inDoubt = stage === "recording" || (stage === "running" && (typeof action !== "string" || mayHaveRun(cause)));
      if (!inDoubt) {
        const cleared = await session.tidy(done === 0 ? book.cancel : await book.progress(done));
        inDoubt = !cleared && stage === "running";
      }
      throw explainFailure(session.rules, job, { cause, done, step: done, inDoubt });
    }
  }

  let done = job.from;
  do {
    const open = done === job.from ? book.open : [];
    const step = steps[done];
    let end = done + 1;
    while (step?.transaction === "shared" && steps[end]?.transaction === "shared" && !steps[end - 1]?.commits) end++;
    if (step) onProgress?.({ type: "step", id: job.migration.id, step: done + 1, steps: steps.length });
    await (step?.transaction === "none" ? runAlone(done, step, open) : runTogether(done, end, open));
    done = end;
  } while (done < steps.length);
}
