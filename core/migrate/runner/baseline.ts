import { fail } from "../../errors.ts";
import { type AnyMigration, named } from "../migration.ts";
import { identify } from "./checksum.ts";
import { exclusively } from "./exclusive.ts";
import { type Entry, insertEntry, nextOrdinal, readHistory } from "./history.ts";
import { checkList, splitAt } from "./list.ts";
import { Session } from "./session.ts";
import type { BaselineOptions, Migratable } from "./types.ts";
import { readWranglerHistory, WRANGLER_TABLE } from "./wrangler.ts";

async function appliedByWrangler(
  session: Session,
  migrations: readonly AnyMigration[],
  table: string,
): Promise<AnyMigration[]> {
  const files = await readWranglerHistory(session, table);
  if (files.size === 0)
    fail(
      "MIGRATION_MISMATCH",
      `This database has no migrations of wrangler's in ${named(table)}. Check the database and the table's name.`,
    );
  const unknown = [...files].filter(([id]) => !migrations.some((migration) => migration.id === id));
  if (unknown.length > 0)
    fail(
      "MIGRATION_MISMATCH",
      `Wrangler applied ${unknown.map(([, file]) => named(file)).join(", ")}, which the migrations lack. Restore what is missing, or baseline with "to" instead.`,
    );
  return migrations.filter(({ id }) => files.has(id));
}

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
  const { to, wrangler } = options;
  if (wrangler && to !== undefined) fail("CONFIGURATION", 'Give baseline "to" or "wrangler", not both.');
  const [versioned] = splitAt(migrations, to);
  const wanted = wrangler
    ? await appliedByWrangler(session, versioned, wrangler === true ? WRANGLER_TABLE : wrangler)
    : versioned;
  const unrecorded = (entries: readonly Entry[]) =>
    wanted.filter(({ id }) => !entries.some((entry) => entry.id === id));
  if (options.dryRun) return { recorded: unrecorded((await readHistory(session)) ?? []).map(({ id }) => id) };

  let recorded: string[] = [];
  await exclusively(session, options, async (entries) => {
    const rows = await Promise.all(unrecorded(entries).map(identify));
    if (rows.length === 0) return undefined;
    return async (lease) => {
      await lease.atomically(
        rows.map((row, index) => insertEntry(session, { ...row, ordinal: nextOrdinal(entries) + index })),
      );
      recorded = rows.map(({ id }) => id);
    };
  });
  return { recorded };
}
