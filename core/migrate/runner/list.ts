import { fail } from "../../errors.ts";
import { type AnyMigration, compareVersions, isScript, named, stepsOf } from "../migration.ts";

const isName = (text: unknown): text is string =>
  typeof text === "string" && text.length <= 255 && text === text.trim() && /^[^\p{Cc}\p{Cs}]+$/u.test(text);

/** Refuses a list that the history could not tell apart or that is not made of migrations. */
export function checkList(migrations: readonly AnyMigration[]): void {
  if (!Array.isArray(migrations)) fail("INVALID_MIGRATION", "Pass the migrations as a list of { id, up, down }.");
  const ids = new Set<string>();
  for (const [index, migration] of (migrations as readonly AnyMigration[]).entries()) {
    if (!isName(migration?.id))
      fail(
        "INVALID_MIGRATION",
        `Migration ${index + 1} of the list needs an id: one trimmed line of 1 to 255 characters.`,
      );
    const { id, up, down, repeatable, fingerprint } = migration;
    const refuse = (problem: string): never => fail("INVALID_MIGRATION", `Migration ${named(id)} ${problem}`);
    if (ids.has(id)) refuse("is in the list twice. Give each migration its own id.");
    ids.add(id);
    if (!isScript(up) || (down !== undefined && !isScript(down)))
      refuse("needs `up`, and may have `down`: each SQL text, a function or a list of those.");
    if (fingerprint !== undefined && !isName(fingerprint))
      refuse("needs a `fingerprint` of 1 to 255 characters, or none.");
    if (repeatable && down !== undefined) refuse("is repeatable, so it is never rolled back. Remove its `down`.");
    if (repeatable && fingerprint === undefined && stepsOf(up).some((step) => typeof step === "function"))
      refuse(
        "is repeatable and has a function. Give it a `fingerprint`, and change that whenever it should run again.",
      );
  }
}

/** Finds the one item with this id or, failing that, this version. */
export function findById<Item extends { readonly id: string }>(items: readonly Item[], wanted: string): Item {
  const exact = items.find(({ id }) => id === wanted);
  if (exact) return exact;
  const text = String(wanted);
  const matches = /^V?\d+(\.\d+)*$/.test(text) ? items.filter(({ id }) => compareVersions(id, text) === 0) : [];
  if (matches.length > 1)
    fail("INVALID_MIGRATION", `${matches.length} migrations have the version ${named(text)}. Give the whole id.`);
  return (
    matches[0] ??
    fail("INVALID_MIGRATION", `No migration has the id or version ${named(text)}. See the status for a list.`)
  );
}

/** The versioned migrations up to and including `to`, and those after it. */
export function splitAt<Item extends AnyMigration>(
  migrations: readonly Item[],
  to: string | undefined,
): [Item[], Item[]] {
  const versioned = migrations.filter(({ repeatable }) => !repeatable);
  const end = to === undefined ? versioned.length : versioned.indexOf(findById(versioned, to)) + 1;
  return [versioned.slice(0, end), versioned.slice(end)];
}
