// To drop a table, SQLite compiles the `on delete` actions of its children, even when there are no rows, and that
// fails if one of them refers to another table that is missing. An empty stand-in holds such a table's place.

import type { Changes, TableChange } from "../../model/changes.ts";
import type { TableSnapshot } from "../../model/snapshot.ts";
import { ddl } from "./ddl.ts";

/** The three stages in which old tables give way to new ones. */
export interface Replacement {
  readonly drop: readonly string[];
  readonly create: readonly string[];
  /** For when every other table has its new columns and keys. */
  readonly finish: readonly string[];
}

/** `emptied` has the tables that go, and all that their actions reach, parents first. */
export function replaceTables(
  changes: Changes,
  rebuilt: readonly TableChange[],
  emptied: readonly TableSnapshot[],
): Replacement {
  const successor = (table: TableSnapshot): TableSnapshot | undefined =>
    rebuilt.find(({ before }) => before === table)?.after;
  const gone = emptied.filter((table) => successor(table) || changes.dropped.includes(table)).reverse();
  const standing = gone
    .slice(0, -1)
    .filter((table, i) =>
      emptied.some(
        (child) => !gone.slice(0, i + 1).includes(child) && child.foreignKeys.some((key) => key.table === table.name),
      ),
    );
  const keys = [
    ...changes.tables.flatMap(({ before, after }) => [before, after]),
    ...changes.created,
    ...changes.dropped,
  ].flatMap((table) => table.foreignKeys);
  const standIn = (table: TableSnapshot): string => {
    const columns = [...table.columns, ...(successor(table)?.columns ?? [])].map(({ name }) => ddl.quote(name));
    const primary = table.primaryKey ? [ddl.primaryKey({ columns: table.primaryKey.columns })] : [];
    const unique = keys.filter((key) => key.table === table.name).map((key) => `unique (${ddl.list(key.references)})`);
    return `create table ${ddl.quote(table.name)} (${[...new Set([...columns, ...primary, ...unique])].join(", ")})`;
  };
  const drop = ({ name }: TableSnapshot): string => `drop table ${ddl.quote(name)}`;
  const create = (table: TableSnapshot): string[] => {
    const next = successor(table);
    return next ? ddl.createTable(next) : [];
  };
  return {
    drop: gone.flatMap((table) => (standing.includes(table) ? [drop(table), standIn(table)] : [drop(table)])),
    create: gone.filter((table) => !standing.includes(table)).flatMap(create),
    finish: standing.flatMap((table) => [drop(table), ...create(table)]),
  };
}
