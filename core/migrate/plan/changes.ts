import { fail } from "../../errors.ts";
import { ENGINES } from "../families/engines.ts";
import { type Changes, show } from "../model/changes.ts";
import { canConvert, describeType } from "../model/conversions.ts";
import { isWhole } from "../model/native-types.ts";
import { applyRenames, checkRenames, type Rename, respellings } from "../model/renames.ts";
import type { TableSnapshot } from "../model/snapshot.ts";
import { named, type Snapshot } from "../model/snapshot.ts";
import { compareTable } from "./compare.ts";
import { compareDefinitions } from "./compare-definitions.ts";

/** Gives each new foreign key's new column the type that its target has in the database. */
function withTargetTypes(table: TableSnapshot, live: readonly TableSnapshot[]): TableSnapshot {
  const columns = table.columns.map((column) => {
    const key = table.foreignKeys.find((one) => one.columns.includes(column.name));
    const target =
      key && named(named(live, key.table)?.columns ?? [], `${key.references[key.columns.indexOf(column.name)]}`);
    if (!target || named(named(live, table.name)?.columns ?? [], column.name)) return column;
    return {
      ...column,
      ...(isWhole(column) && !column.ownType && { type: target.type }),
      ...(!column.ownCollation && { collation: target.collation }),
    };
  });
  return { ...table, columns };
}

export function findChanges(from: Snapshot, schema: Snapshot, given: readonly Rename[], keepIndexes = false): Changes {
  const { family } = schema;
  if (from.family !== family) {
    fail(
      "INVALID_MIGRATION",
      `These snapshots are for ${from.family} and ${family}. Keep a folder of migrations for each.`,
    );
  }
  checkRenames(from, schema, given);
  const live = from.origin === "database";
  const engine = ENGINES[family];
  const { grammar } = engine;
  const renamed = applyRenames(from, given, grammar);
  // Without a rename, a change of case would be a drop and an add of what the database takes for one name.
  const { tables: old } = applyRenames(renamed, respellings(renamed, schema, grammar), grammar);
  const to =
    live && engine.exactKeyTypes
      ? { ...schema, tables: schema.tables.map((table) => withTargetTypes(table, old)) }
      : schema;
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
  const changes = {
    engine,
    live,
    renames: given,
    created: to.tables.filter(({ name }) => !named(old, name)),
    dropped,
    tables,
  };
  return { ...changes, definitions: compareDefinitions(from.definitions ?? [], to.definitions ?? [], changes) };
}

/** Refuses what no plan can do. */
export function checkChanges({ tables, definitions: { problems } }: Changes): void {
  if (problems.length) fail("UNSUPPORTED", [...new Set(problems)].join("\n"));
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
