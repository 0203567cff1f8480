import { fail } from "../../errors.ts";
import { type AnyMigration, named } from "../migration.ts";
import { identify } from "./checksum.ts";
import { exclusively } from "./exclusive.ts";
import { ADOPTED, deleteEntry, type Entry, insertEntry, nextOrdinal, SETTLED, updateEntry } from "./history.ts";
import { checkList, findById } from "./list.ts";
import { Session } from "./session.ts";
import { compare, directionOf, refuseProblems } from "./status.ts";
import { planSteps, progressAt } from "./steps.ts";
import type { Migratable, RepairOptions } from "./types.ts";

async function repairStatement(
  session: Session,
  migrations: readonly AnyMigration[],
  entries: readonly Entry[],
  { id: wanted, action }: RepairOptions,
): Promise<string> {
  const statuses = await compare(session, migrations, entries);
  const status = findById(statuses, wanted);
  const { id } = status;
  const refuse = (problem: string): never => fail("MIGRATION_MISMATCH", `Cannot ${action} ${named(id)}: ${problem}`);
  const entry = entries.find((candidate) => candidate.id === id);
  if (action === "forget") return entry ? deleteEntry(session, id) : refuse("it is not in the history.");
  const migration =
    migrations.find((candidate) => candidate.id === id) ?? refuse("it is not among the migrations. Restore it.");
  // Clearing `runner` keeps a runner that was only slow from writing over the repair.
  if (action === "accept") {
    const row = { ...(await identify(migration)), ...SETTLED, runner: entry?.runner === ADOPTED ? ADOPTED : "" };
    return entry ? updateEntry(session, id, row) : insertEntry(session, { ...row, ordinal: nextOrdinal(entries) });
  }
  if (!entry || !status.stoppedAt) return refuse(`it is ${status.state}, with no unfinished step.`);
  if (status.state === "edited") refuseProblems([status]);
  const direction = directionOf(entry);
  const steps = planSteps(migration, direction, session.rules);
  const done = Math.min(entry.steps_done + Number(action === "skip"), steps.length);
  if (done > 0) return updateEntry(session, id, { ...(await progressAt(steps, done)), runner: "" });
  return direction === "up" ? deleteEntry(session, id) : updateEntry(session, id, { ...SETTLED, runner: "" });
}

/**
 * Tells the history what really happened to a migration. It changes nothing else, and runs no step.
 *
 * @example
 * await repair(db, migrations, { id: "0002_posts", action: "skip" });
 * await migrate(db, migrations);
 */
export async function repair(
  db: Migratable,
  migrations: readonly AnyMigration[],
  options: RepairOptions,
): Promise<void> {
  if (!["retry", "skip", "accept", "forget"].includes(options?.action))
    fail("CONFIGURATION", 'A repair needs an "id" and an "action": "retry", "skip", "accept" or "forget".');
  const session = new Session(db, options);
  checkList(migrations);
  let first: string | undefined;
  await exclusively(session, options, async (entries) => {
    const statement = await repairStatement(session, migrations, entries, options);
    first ??= statement;
    // The caller looked at one step, and must not skip or repeat another.
    if (statement !== first)
      fail("MIGRATION_MISMATCH", "The history changed while this repair waited, so it was not made. See the status.");
    return (lease) => lease.atomically([statement]);
  });
}
