import { fail } from "../../errors.ts";
import { ENGINES } from "../families/engines.ts";
import { type Changes, show } from "../model/changes.ts";
import { canConvert, describeType } from "../model/conversions.ts";
import { applyRenames, checkRenames, type Rename, respellings } from "../model/renames.ts";
import { named, type Snapshot } from "../model/snapshot.ts";
import { compareTable } from "./compare.ts";

export function findChanges(from: Snapshot, to: Snapshot, given: readonly Rename[], keepIndexes = false): Changes {
  const { family } = to;
  if (from.family !== family) {
    fail(
      "INVALID_MIGRATION",
      `These snapshots are for ${from.family} and ${family}. Keep a folder of migrations for each.`,
    );
  }
  checkRenames(from, to, given);
  const live = from.origin === "database";
  const engine = ENGINES[family];
  const { grammar } = engine;
  const renamed = applyRenames(from, given, grammar);
  // Without a rename, a change of case would be a drop and an add of what the database takes for one name.
  const { tables: old } = applyRenames(renamed, respellings(renamed, to, grammar), grammar);
  const dropped = live ? [] : old.filter(({ name }) => !named(to.tables, name));
  const tables = old
    .filter((table) => !dropped.includes(table))
    .map((table) => {
      const allNames = !live || given.some((one) => (one.table ?? one.to) === table.name);
      return compareTable(table, named(to.tables, table.name) ?? table, { engine, live, allNames, keepIndexes });
    });
  for (const { name, foreignKeys } of to.tables) {
    for (const { table: parent } of foreignKeys) {
      if (named(to.tables, parent) || (live ? named(old, parent) : !named(dropped, parent))) continue;
      fail("INVALID_SCHEMA", `Table "${name}" refers to "${parent}". Pass that table too.`, { table: name });
    }
  }
  return { engine, live, renames: given, created: to.tables.filter(({ name }) => !named(old, name)), dropped, tables };
}

export function checkConversions({ tables }: Changes): void {
  for (const { after: table, changedColumns } of tables) {
    for (const { before, after, aspects } of changedColumns) {
      if (!aspects.includes("type") || after.generated || canConvert(before, after)) continue;
      fail(
        "UNSUPPORTED",
        `Column ${show(table.name, after.name)} cannot change from ${describeType(before)} to ${describeType(after)} by itself. Add a new column, fill it in a written migration, then drop the old one.`,
        { table: table.name, column: after.name },
      );
    }
  }
}
