import { fail } from "../../errors.ts";
import { fingerprint, splitName } from "../model/names.ts";
import type { Snapshot } from "../model/snapshot.ts";

const VERSION = 2;

/** All that a schema could say in format 1. One that says no more is still written so, for whoever has not upgraded. */
const FORMAT_1 = `family origin tables name columns primaryKey indexes checks foreignKeys type kind length precision scale
  values codec collation notNull autoIncrement default defaultNow generated lengthChecked autoNamed implied terms column
  expression descending nulls prefix unique constraint where table references onDelete onUpdate`;

const keysIn = (value: unknown): string[] =>
  typeof value !== "object" || !value
    ? []
    : Object.entries(value).flatMap(([key, item]) => (Array.isArray(value) ? keysIn(item) : [key, ...keysIn(item)]));

function versionFor(snapshot: Snapshot): number {
  const known = new Set(FORMAT_1.split(/\s+/));
  return keysIn(snapshot).every((key) => known.has(key)) && !snapshot.tables.some(({ name }) => splitName(name)[0])
    ? 1
    : VERSION;
}

/** A snapshot as a generated migration keeps it, in `meta/0001_name.json`. */
export interface StoredSnapshot extends Snapshot {
  /** Of the file's format. */
  readonly version: number;
  /** A hash of its parent and its tables. */
  readonly id: string;
  /** The `id` of the snapshot that it was generated from, or `null` for the first. */
  readonly parent: string | null;
}

const identify = (parent: string | null, { family, tables, definitions }: Snapshot): string =>
  fingerprint(JSON.stringify([parent, family, tables, ...(definitions ?? [])]));

export function storeSnapshot(snapshot: Snapshot, parent: string | null): string {
  return `${JSON.stringify({ version: versionFor(snapshot), id: identify(parent, snapshot), parent, ...snapshot }, null, 2)}\n`;
}

function parseSnapshot(name: string, text: string): StoredSnapshot {
  const refuse = (problem: string, cause?: unknown): never =>
    fail("INVALID_MIGRATION", `Snapshot "${name}" ${problem}.`, { cause });
  let stored: StoredSnapshot | null;
  try {
    stored = JSON.parse(text.replace(/^\uFEFF/, ""));
  } catch (cause) {
    return refuse("is not JSON. Restore it from version control", cause);
  }
  if (typeof stored?.version !== "number") return refuse("is not one of Selvedge's. Move it out of the folder");
  if (stored.version > VERSION)
    refuse(`has format version ${stored.version}, and this Selvedge reads up to ${VERSION}. Upgrade Selvedge`);
  if (stored.id !== identify(stored.parent, stored)) refuse("was edited. Restore it from version control");
  return stored;
}

/**
 * The newest of a folder's snapshots, given as their texts by file name, or `undefined` if there are none. It refuses
 * snapshots that do not form one line, as after a merge of two branches that each generated a migration.
 *
 * @example
 * const previous = latestSnapshot({ "0001_users.json": await readFile("migrations/meta/0001_users.json", "utf8") });
 */
export function latestSnapshot(files: Readonly<Record<string, string>>): StoredSnapshot | undefined {
  const line: { name: string; snapshot: StoredSnapshot }[] = [];
  for (const name of Object.keys(files).sort((a, b) => a.localeCompare(b, "en", { numeric: true }))) {
    const snapshot = parseSnapshot(name, files[name] as string);
    if (snapshot.parent !== (line.at(-1)?.snapshot.id ?? null)) {
      const rival = line.find((one) => one.snapshot.parent === snapshot.parent);
      fail(
        rival ? "MIGRATION_CONFLICT" : "INVALID_MIGRATION",
        rival
          ? `"${rival.name}" and "${name}" were generated from the same state, on different branches. Delete the migration that has not been applied, with its down file and snapshot, and generate it again.`
          : `Snapshot "${name}" does not follow the one before it. Restore the snapshot that it was generated from.`,
      );
    }
    line.push({ name, snapshot });
  }
  return line.at(-1)?.snapshot;
}
