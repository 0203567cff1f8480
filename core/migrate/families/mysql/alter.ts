import { mysql } from "../../../dialects/mysql/dialect.ts";
import { quoteText } from "../../../text.ts";
import type { Changes, Guard } from "../../model/changes.ts";
import { awayFromZero, route } from "../../model/conversions.ts";
import { columnGuard, valueGuards } from "../../model/guards.ts";
import {
  createTablesAndForeignKeys,
  dropAndRenameTables,
  dropForeignKeys,
  plainFirst,
  planWork,
  type Work,
} from "../../model/in-place.ts";
import { oldName } from "../../model/renames.ts";
import { type ColumnSnapshot, named } from "../../model/snapshot.ts";
import { ddl } from "./ddl.ts";
import { refuseUnfit } from "./refusals.ts";

/** An update that brings the values to a form that `modify column` converts as the others do. */
function newValue(sql: string, from: ColumnSnapshot, to: ColumnSnapshot): string | undefined {
  const special: Record<string, string> = {
    "integer boolean": `${sql} <> 0`,
    "real integer": awayFromZero(sql, (number) => `truncate(${number}, 0)`),
    "text uuid": `lower(${sql})`,
    "timestamp date": `date(${sql})`,
  };
  return special[route(from, to)];
}

/** MySQL changes or renames a column only by being given its whole definition again. */
const rewritten = ({ after, disturbed, recomputed, changedColumns }: Work): ColumnSnapshot[] =>
  after.columns.filter(
    (column) =>
      disturbed.includes(column.name) ||
      recomputed.includes(column) ||
      changedColumns.some((one) => one.after === column),
  );

/** A database that another tool made can have more in such a definition than a snapshot knows. */
const definitionGuards = (work: Work, changes: Changes): Guard[] =>
  (changes.live ? [] : rewritten(work)).flatMap(({ name, kind, generated }) => {
    if (generated || named(work.before.columns, name)?.kind !== kind) return [];
    const { sql, guard } = columnGuard(changes, work.after.name, name);
    const remedy = "that this migration would lose. Correct its definition there, and remove this guard";
    return [
      ...guard(kind === "timestamp" && `microsecond(${sql}) % 1000 <> 0`, `holds microseconds ${remedy}`),
      ...guard(kind === "text" && `right(collation(${sql}), 4) <> '_bin'`, `has a collation ${remedy}`),
    ];
  });

/** All of a table's changes as one statement, which MySQL applies wholly or not at all, and copies the table once for. */
function alterTable(work: Work, { renames }: Changes): string[] {
  const { after } = work;
  const former = (name: string): string => ddl.quote(oldName(renames, after.name, name));
  const updates = work.changedColumns.flatMap(({ before, after: column, aspects }) => {
    const value = aspects.includes("type") && !before.generated && newValue(former(column.name), before, column);
    return value ? [`update ${ddl.quote(after.name)} set ${former(column.name)} = ${value}`] : [];
  });
  const clauses = [
    ...work.checks.dropped.map(({ name }) => `drop constraint ${ddl.quote(name)}`),
    ...work.indexes.dropped.map(({ name }) => `drop key ${ddl.quote(name)}`),
    ...work.primaryKey.dropped.map(() => "drop primary key"),
    ...work.droppedColumns.map(({ name }) => `drop column ${ddl.quote(name)}`),
    // PlanetScale has no `rename column`.
    ...rewritten(work).map((column) =>
      former(column.name) === ddl.quote(column.name)
        ? `modify column ${ddl.column(after, column)}`
        : `change column ${former(column.name)} ${ddl.column(after, column)}`,
    ),
    ...plainFirst(work.addedColumns).map((column) => `add column ${ddl.column(after, column)}`),
    ...[...work.indexes.renamed].map(([{ name }, to]) => `rename index ${ddl.quote(name)} to ${ddl.quote(to)}`),
    ...work.primaryKey.added.map((key) => `add ${ddl.primaryKey(key)}`),
    ...work.indexes.added.map((index) => `add ${ddl.key(index)}`),
    ...work.checks.added.map((check) => `add ${ddl.check(check)}`),
  ];
  return clauses.length ? [...updates, `alter table ${ddl.quote(after.name)}\n  ${clauses.join(",\n  ")}`] : [];
}

/** The form that `guardMessage` reads. */
const raise = ({ rows, message }: Guard): string =>
  `select ${mysql.assert(`(not exists (select 1 ${rows}))`, quoteText(message.replaceAll("\\", "")))} as guard`;

export function alter(changes: Changes): string[] {
  refuseUnfit(changes);
  const tables = planWork(changes, { redefinesColumns: true, renamesConstraints: false });
  return [
    // MySQL cannot roll back, so all that can be known to fail does so before the first change.
    ...[...valueGuards(changes), ...tables.flatMap((work) => definitionGuards(work, changes))].map(raise),
    ...dropForeignKeys(changes, tables, "foreign key"),
    ...dropAndRenameTables(changes),
    ...tables.flatMap((work) => alterTable(work, changes)),
    ...createTablesAndForeignKeys(changes, tables),
  ];
}
