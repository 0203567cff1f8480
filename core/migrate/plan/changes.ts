import type { Family } from "../../contracts/dialect.ts";
import { fail } from "../../errors.ts";
import { named as quoted } from "../migration.ts";
import { compareTable, type TableChange } from "./compare.ts";
import { canConvert, describeType, misfit } from "./conversions.ts";
import { Ddl } from "./ddl.ts";
import { applyRenames, checkRenames, oldName, type Rename, respellings } from "./renames.ts";
import { type ColumnSnapshot, named, type Snapshot, type TableSnapshot } from "./snapshot.ts";

/** All that differs between two snapshots. Tables and columns go by their new names throughout. */
export interface Changes {
  readonly family: Family;
  readonly live: boolean;
  readonly renames: readonly Rename[];
  readonly created: readonly TableSnapshot[];
  readonly dropped: readonly TableSnapshot[];
  /** Every table that stays, changed or not, also those of a live database that the schema does not name. */
  readonly tables: readonly TableChange[];
}

/** Rows whose presence must stop a migration. */
export interface Guard {
  /** What follows `select 1`. */
  readonly rows: string;
  readonly message: string;
}

/** Names in messages and comments are written as JSON, so that they stay on one line. */
export const show = (...names: readonly string[]): string => names.map(quoted).join(".");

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
  const renamed = applyRenames(from, given);
  // Without a rename, a change of case would be a drop and an add of what the database takes for one name.
  const { tables: old } = applyRenames(renamed, respellings(renamed, to));
  const dropped = live ? [] : old.filter(({ name }) => !named(to.tables, name));
  const tables = old
    .filter((table) => !dropped.includes(table))
    .map((table) => {
      const allNames = !live || given.some((one) => (one.table ?? one.to) === table.name);
      return compareTable(table, named(to.tables, table.name) ?? table, { family, live, allNames, keepIndexes });
    });
  for (const { name, foreignKeys } of to.tables) {
    for (const { table: parent } of foreignKeys) {
      if (named(to.tables, parent) || (live ? named(old, parent) : !named(dropped, parent))) continue;
      fail("INVALID_SCHEMA", `Table "${name}" refers to "${parent}". Pass that table too.`, { table: name });
    }
  }
  return { family, live, renames: given, created: to.tables.filter(({ name }) => !named(old, name)), dropped, tables };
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

/** Whether a new column has nothing to put in the rows that exist. */
export const needsValue = (column: ColumnSnapshot): boolean =>
  !!column.notNull && column.default === undefined && !column.generated && !column.autoIncrement;

/** A column in SQL, by the names before any rename, and a maker of guards on it. */
export function columnGuard({ family, renames }: Changes, table: string, column: string) {
  const ddl = new Ddl(family);
  const source = ddl.quote(oldName(renames, undefined, table));
  const sql = `${source}.${ddl.quote(oldName(renames, table, column))}`;
  const guard = (condition: string | false | undefined, problem: string): Guard[] =>
    condition ? [{ rows: `from ${source} where ${condition}`, message: `${show(table, column)} ${problem}` }] : [];
  return { sql, guard };
}

/** Finds the values that a change of type would alter by more than rounding. */
export const typeGuards = (changes: Changes): Guard[] =>
  changes.tables.flatMap(({ after: { name }, changedColumns }) =>
    changedColumns.flatMap(({ before, after, aspects }) => {
      if (after.generated || !aspects.includes("type")) return [];
      const { sql, guard } = columnGuard(changes, name, after.name);
      return guard(
        misfit(sql, before, after, changes.family),
        `holds a value that ${after.type} cannot. Correct it first`,
      );
    }),
  );

/** Finds the rows in which SQLite or MySQL would store a made-up value. */
export function valueGuards(changes: Changes): Guard[] {
  const { family, renames, tables } = changes;
  const missing = tables.flatMap(({ after: { name }, addedColumns, changedColumns }) => [
    ...addedColumns.filter(needsValue).map((column) => ({
      rows: `from ${new Ddl(family).quote(oldName(renames, undefined, name))}`,
      message: `${show(name)} has rows, so its new column ${show(column.name)} needs a default, or must be nullable at first`,
    })),
    ...changedColumns.flatMap(({ after, aspects }) => {
      const { sql, guard } = columnGuard(changes, name, after.name);
      const tightens = aspects.includes("notNull") && after.notNull && !after.generated;
      const numbers = family === "mysql" && aspects.includes("autoIncrement") && after.autoIncrement;
      return [
        ...guard(tightens && `${sql} is null`, "holds NULL. Fill it first"),
        ...guard(numbers && `${sql} = 0`, "holds 0, which MySQL would replace with a new number. Change it first"),
      ];
    }),
  ]);
  return [...missing, ...typeGuards(changes)];
}
