import { fail } from "../../errors.ts";
import type { AnyMigration } from "../migration.ts";
import { identify } from "./checksum.ts";
import { exclusively } from "./exclusive.ts";
import { ADOPTED, type Entry, insertEntry, nextOrdinal, readHistory } from "./history.ts";
import { checkList, splitAt } from "./list.ts";
import { appliedBy, TOOL_NAMES } from "./other-tools.ts";
import { Session } from "./session.ts";
import type { BaselineOptions, Migratable } from "./types.ts";

/**
 * Records migrations as applied without running them, for a database that already has their changes.
 *
 * @example
 * await baseline(db, migrations, { to: "0001_users" });
 */
export async function baseline(
  db: Migratable,
  migrations: readonly AnyMigration[],
  options: BaselineOptions = {},
): Promise<{ readonly recorded: readonly string[] }> {
  const session = new Session(db, options);
  checkList(migrations);
  const { to } = options;
  const [tool, another] = TOOL_NAMES.filter((name) => options[name]);
  if (another) fail("CONFIGURATION", `Give baseline "${tool}" or "${another}", not both.`);
  if (tool && to !== undefined) fail("CONFIGURATION", `Give baseline "to" or "${tool}", not both.`);
  const [versioned] = splitAt(migrations, to);
  const table = tool && options[tool];
  const wanted = tool
    ? await appliedBy(session, tool, versioned, typeof table === "string" ? table : undefined)
    : versioned;
  const unrecorded = (entries: readonly Entry[]) =>
    wanted.filter(({ id }) => !entries.some((entry) => entry.id === id));
  if (options.dryRun) return { recorded: unrecorded((await readHistory(session)) ?? []).map(({ id }) => id) };

  let recorded: string[] = [];
  await exclusively(session, options, async (entries) => {
    const rows = await Promise.all(unrecorded(entries).map(identify));
    if (rows.length === 0) return undefined;
    const runner = tool || entries.length ? "" : ADOPTED;
    return async (lease) => {
      await lease.atomically(
        rows.map((row, index) => insertEntry(session, { ...row, runner, ordinal: nextOrdinal(entries) + index })),
      );
      recorded = rows.map(({ id }) => id);
    };
  });
  return { recorded };
}
