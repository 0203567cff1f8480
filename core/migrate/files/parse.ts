import { fail, SelvedgeError } from "../../errors.ts";
import { compareVersions, isScript, type Migration, named, versionOf } from "../migration.ts";
import { decodeFile } from "./decode.ts";
import { JOURNAL, readJournal } from "./journal.ts";
import { readFileName } from "./names.ts";
import { readSections } from "./sections.ts";

/** A file of a migrations folder. */
export type MigrationFile =
  /** A SQL file. Its path is relative to the folder. */
  | { readonly path: string; readonly content: Uint8Array | string }
  /** A TypeScript or JavaScript file, as imported: `up` and perhaps `down`, by name or on the default export. */
  | { readonly path: string; readonly module: unknown; readonly fingerprint?: string | undefined };

const refuse = (path: string, problem: string): never => fail("INVALID_MIGRATION", `${named(path)} ${problem}`);

const misnamed = (path: string): never =>
  refuse(
    path,
    "looks like a migration but is not named as one. Name it like 0001_name.sql, down/0001_name.sql, V1__name.sql, " +
      'U1__name.sql or R__name.sql, or give it "-- 202506092333 up" sections. To have it ignored, start its name with "_".',
  );

function fromModule(id: string, path: string, file: MigrationFile): Migration {
  if (!("module" in file)) return refuse(path, "is code, so pass what it exports as `module`, not its `content`.");
  const exported = Object(file.module);
  const {
    up,
    down,
    idempotent,
    fingerprint = file.fingerprint,
  } = "up" in exported ? exported : Object(exported.default);
  if (!isScript(up) || (down !== undefined && !isScript(down)))
    refuse(path, "must export `up`, and may export `down`: each a function, SQL text or a list of those.");
  return { id, up, down, idempotent, fingerprint, file: path };
}

/**
 * Turns the files of a folder into migrations: by version, then the repeatable ones by name. It reports every file
 * that it cannot use in one error.
 *
 * @example
 * const migrations = parseMigrationFiles([{ path: "0001_users.sql", content: "create table users (id integer);" }]);
 */
export function parseMigrationFiles<Db = unknown>(files: Iterable<MigrationFile>): Migration<Db>[] {
  const all = [...files].map((file) => ({ ...file, path: file.path.replaceAll("\\", "/").replace(/^\.\//, "") }));
  const journal = all.find(({ path }) => path === JOURNAL);
  const listed = journal && "content" in journal ? readJournal(journal.content) : [];
  const nested: string[] = [];
  const versioned: Migration[] = [];
  const repeatable: Migration[] = [];
  const downs: { path: string; id: string; byVersion: boolean; sql: string }[] = [];
  const problems: string[] = [];

  function add(file: MigrationFile): void {
    const { path } = file;
    const tag = listed.find((id) => `${id}.sql` === path.normalize("NFC"));
    const name = tag === undefined ? readFileName(path) : ({ role: "up", id: tag, code: false } as const);
    if ("nested" in name) nested.push(name.id);
    if (name.role === "ignored") return;
    if (name.role === "misnamed") misnamed(path);
    let migration: Migration;
    if ("code" in name && name.code) migration = fromModule(name.id, path, file);
    else {
      const sql = "content" in file ? decodeFile(path, file.content) : refuse(path, "is SQL, so pass its `content`.");
      if (name.role === "down" || name.role === "undo")
        return void downs.push({ path, id: name.id, byVersion: name.role === "undo", sql });
      const sections = readSections(path, sql);
      if (sections && name.role === "repeatable") refuse(path, "is repeatable, so it cannot have sections. Rename it.");
      if (sections) return void versioned.push(...sections);
      migration = { id: "id" in name ? name.id : misnamed(path), up: sql, file: path };
    }
    if (name.role === "repeatable") repeatable.push({ ...migration, repeatable: true });
    else versioned.push(migration);
  }

  for (const file of all) {
    try {
      add(file);
    } catch (error) {
      if (!(error instanceof SelvedgeError)) throw error;
      problems.push(error.message);
    }
  }

  const allRead = problems.length === 0;
  const byName = (a: Migration, b: Migration): number => (a.id < b.id ? -1 : Number(a.id > b.id));
  const byVersion = (a: Migration, b: Migration): number =>
    compareVersions(a.id, b.id) ?? Number(!!versionOf(a.id)) - Number(!!versionOf(b.id));
  // Another tool's migrations keep that tool's order among themselves, whatever their numbers.
  const foreign = [...listed, ...nested.sort()];
  const isForeign = ({ id }: Migration): boolean => foreign.includes(id);
  for (const [list, compare, what] of [
    [versioned, byVersion, "version, perhaps from two branches. Renumber"],
    [repeatable, byName, "name. Rename"],
  ] as const) {
    list.sort((a, b) => compare(a, b) || byName(a, b));
    for (const [index, migration] of list.entries()) {
      const before = list[index - 1];
      if (
        before &&
        compare(before, migration) === 0 &&
        (before.id === migration.id || ![before, migration].every(isForeign))
      )
        problems.push(
          `${named(`${before.file}`)} and ${named(`${migration.file}`)} have the same ${what} the one that has not been applied.`,
        );
    }
  }

  const inOrder = versioned.filter(isForeign).sort((a, b) => foreign.indexOf(b.id) - foreign.indexOf(a.id));
  for (const [index, migration] of versioned.entries())
    if (isForeign(migration)) versioned[index] = inOrder.pop() ?? migration;

  for (const down of downs) {
    const index = versioned.findIndex(({ id }) =>
      down.byVersion ? compareVersions(id, down.id) === 0 : id === down.id,
    );
    const migration = versioned[index];
    if (migration?.down !== undefined)
      problems.push(`${named(down.path)} is a second down script for ${named(migration.id)}. Keep one.`);
    else if (migration) versioned[index] = { ...migration, down: down.sql };
    else if (allRead) problems.push(`${named(down.path)} undoes no migration. Name it after the one that it undoes.`);
  }

  if (problems.length > 0) fail("INVALID_MIGRATION", problems.sort().join("\n"));
  return [...versioned, ...repeatable];
}
