// For databases that change tables in place. What depends on a changing column or key is dropped first and made again.

import { type Changes, type ColumnChange, type Difference, type TableChange, withName } from "./changes.ts";
import { oldName } from "./renames.ts";
import {
  type ColumnSnapshot,
  columnsOf,
  type ForeignKeySnapshot,
  leadsWith,
  type Named,
  named,
  type TableSnapshot,
} from "./snapshot.ts";
import { mentions } from "./tokens.ts";

/** What a database cannot do to a column or constraint while others depend on it. */
export interface Obstacles {
  /** A column is renamed, computed anew or made to count by giving its whole definition. Otherwise a generated one is replaced. */
  readonly redefinesColumns: boolean;
  readonly renamesConstraints: boolean;
}

/** A change, and the columns that it disturbs. */
export interface Work extends TableChange {
  /** Columns whose dependents cannot stay. */
  readonly disturbed: readonly string[];
  /** Generated columns that are written anew. */
  readonly recomputed: readonly ColumnSnapshot[];
}

/** Turns some of what would be kept into a drop and an add. */
export function remake<T extends Named>(difference: Difference<T>, test: (item: T) => boolean): Difference<T> {
  const again = difference.kept.filter(test);
  return {
    dropped: [...difference.dropped, ...again],
    added: [...again.map((item) => withName(difference, item)), ...difference.added],
    kept: difference.kept.filter((item) => !again.includes(item)),
    renamed: new Map([...difference.renamed].filter(([item]) => !again.includes(item))),
  };
}

function withDependents(
  change: TableChange,
  { engine: { grammar }, renames }: Changes,
  { redefinesColumns, renamesConstraints }: Obstacles,
): Work {
  const changing = (aspect: ColumnChange["aspects"][number]): string[] =>
    change.changedColumns.filter(({ aspects }) => aspects.includes(aspect)).map(({ after }) => after.name);
  const renamed = renames.filter(({ table }) => redefinesColumns && table === change.after.name).map(({ to }) => to);
  const moved = [...changing("type"), ...renamed];
  const recomputed = change.after.columns.filter(
    ({ name, generated }) =>
      generated &&
      named(change.before.columns, name) &&
      ([...moved, ...changing("generated")].includes(name) || mentions(generated, moved, grammar)),
  );
  const replaced = redefinesColumns ? [] : recomputed.map(({ name }) => name);
  const disturbed = [...moved, ...replaced, ...(redefinesColumns ? changing("autoIncrement") : [])];
  const uses = (sql: string | undefined): boolean => mentions(sql, disturbed, grammar);
  return {
    ...change,
    disturbed,
    recomputed,
    primaryKey: remake(change.primaryKey, (key) => key.columns.some((name) => replaced.includes(name))),
    checks: remake(
      change.checks,
      (check) => uses(check.expression) || (!renamesConstraints && change.checks.renamed.has(check)),
    ),
    indexes: remake(
      change.indexes,
      ({ where, terms, include = [] }) =>
        uses(where) ||
        terms.some((term) => uses(term.expression) || replaced.includes(term.column ?? "")) ||
        include.some((name) => replaced.includes(name)),
    ),
  };
}

function withForeignKeys(work: Work, all: readonly Work[], { renamesConstraints }: Obstacles): Work {
  const loses = (side: Work | undefined, columns: readonly string[]): boolean =>
    !!side &&
    (columns.some((name) => side.disturbed.includes(name)) ||
      [...side.primaryKey.dropped.map((key) => key.columns), ...side.indexes.dropped.map(columnsOf)].some((indexed) =>
        leadsWith(indexed.slice(0, columns.length).sort(), [...columns].sort()),
      ));
  const isAffected = (key: ForeignKeySnapshot): boolean =>
    (!renamesConstraints && work.foreignKeys.renamed.has(key)) ||
    loses(work, key.columns) ||
    loses(
      all.find(({ after }) => after.name === key.table),
      key.references,
    );
  return { ...work, foreignKeys: remake(work.foreignKeys, isAffected) };
}

/** A column that others are computed from comes before them, and goes after them. */
export const plainFirst = (columns: readonly ColumnSnapshot[]): ColumnSnapshot[] =>
  columns.toSorted((a, b) => Number(!!a.generated) - Number(!!b.generated));

/** Each table's change, with what has to make way for it. */
export const planWork = (changes: Changes, obstacles: Obstacles): Work[] =>
  changes.tables
    .map((change) => withDependents(change, changes, obstacles))
    .map((work, _, all) => withForeignKeys(work, all, obstacles));

/** Drops constraints of a table that still has its old name. */
export const dropFrom = (
  { engine: { ddl }, renames }: Changes,
  table: TableSnapshot,
  items: readonly Named[],
  what: string,
): string[] =>
  items.map(({ name }) => ddl.alter(oldName(renames, undefined, table.name), `drop ${what} ${ddl.quote(name)}`));

export const dropForeignKeys = (changes: Changes, tables: readonly Work[], what: string): string[] => [
  ...tables.flatMap((work) => dropFrom(changes, work.before, work.foreignKeys.dropped, what)),
  ...changes.dropped.flatMap((table) => dropFrom(changes, table, table.foreignKeys, what)),
];

export const dropAndRenameTables = ({ engine: { ddl }, dropped, renames }: Changes): string[] => [
  ...dropped.map(({ name }) => `drop table ${ddl.table(name)}`),
  ...renames.filter(({ table }) => table === undefined).flatMap(({ from, to }) => ddl.renameTable(from, to)),
];

export function createTablesAndForeignKeys({ engine: { ddl }, created }: Changes, tables: readonly Work[]): string[] {
  const addKeys = ({ name }: TableSnapshot, keys: readonly ForeignKeySnapshot[]): string[] =>
    keys.map((key) => ddl.alter(name, `add ${ddl.foreignKey(key)}`));
  return [
    ...created.flatMap((table) => ddl.createTable(table)),
    ...tables.flatMap((work) => addKeys(work.after, work.foreignKeys.added)),
    ...created.flatMap((table) => addKeys(table, table.foreignKeys)),
  ];
}
