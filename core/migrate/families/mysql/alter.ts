import { fail } from "../../../errors.ts";
import type { Changes, ColumnChange } from "../../model/changes.ts";
import { show } from "../../model/changes.ts";
import { awayFromZero, route } from "../../model/conversions.ts";
import { replaceDefinitions } from "../../model/definitions.ts";
import { valueGuards } from "../../model/guards.ts";
import {
  createTablesAndForeignKeys,
  dropAndRenameTables,
  dropForeignKeys,
  plainFirst,
  planWork,
  remake,
  type Work,
} from "../../model/in-place.ts";
import { oldName } from "../../model/renames.ts";
import { type ColumnSnapshot, columnsOf, type IndexSnapshot, leadsWith, sameList } from "../../model/snapshot.ts";
import { ddl } from "./ddl.ts";
import { catalogueGuards, raise } from "./guards.ts";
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
const rewritten = ({ after, disturbed, recomputed, changedColumns, addedColumns, checks }: Work): ColumnSnapshot[] =>
  after.columns.filter(
    (column) =>
      disturbed.includes(column.name) ||
      recomputed.includes(column) ||
      (!addedColumns.includes(column) &&
        [...checks.added, ...checks.dropped].some((check) => check.column === column.name)) ||
      changedColumns.some((one) => one.after === column),
  );

/** The columns whose values are brought to a new form before their type changes. */
const updated = ({ changedColumns }: Work): ColumnChange[] =>
  changedColumns.filter(
    ({ before, after, aspects }) => aspects.includes("type") && !before.generated && newValue("", before, after),
  );

/** All of a table's changes as one statement, which MySQL applies wholly or not at all, and copies the table once for. */
function alterTable(work: Work, { renames }: Changes): string[] {
  const { after } = work;
  const former = (name: string): string => ddl.quote(oldName(renames, after.name, name));
  if (work.aspects.includes("options")) {
    fail(
      "UNSUPPORTED",
      `Table ${show(after.name)} cannot change its clauses by itself. Write that SQL in a migration made by "selvedge generate --custom".`,
    );
  }
  const updates = updated(work).map(({ before, after: column }) => {
    // A column that is set, if only to itself, does not follow its `on update`.
    const clocks = work.before.columns.filter(
      (one) => (one.onUpdate || one.kind === "timestamp") && !one.generated && one.name !== column.name,
    );
    const held = clocks.map(({ name }) => `, ${former(name)} = ${former(name)}`).join("");
    return `update ${ddl.quote(after.name)} set ${former(column.name)} = ${newValue(former(column.name), before, column)}${held}`;
  });
  const clauses = [
    ...work.checks.dropped.filter(({ column }) => !column).map(({ name }) => `drop constraint ${ddl.quote(name)}`),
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
    ...work.checks.added.filter(({ column }) => !column).map((check) => `add ${ddl.check(check)}`),
    ...(work.aspects.length ? [ddl.options({ ...after, comment: after.comment ?? "", options: undefined })] : []),
  ];
  return clauses.length ? [...updates, `alter table ${ddl.quote(after.name)}\n  ${clauses.join(",\n  ")}`] : [];
}

/**
 * An index that MySQL made for a foreign key goes, without a word, once a new key or index can take its place. One
 * that is made again by name stays.
 */
function withOwnIndexes(work: Work): Work {
  const arriving = [...work.foreignKeys.added.map(({ columns }) => columns), ...work.indexes.added.map(columnsOf)];
  const isAtRisk = (index: IndexSnapshot): boolean =>
    !index.unique &&
    work.before.foreignKeys.some(
      ({ columns }) => sameList(columns, columnsOf(index)) && arriving.some((others) => leadsWith(others, columns)),
    );
  return { ...work, indexes: remake(work.indexes, (index) => !index.implied && isAtRisk(index)) };
}

export function alter(changes: Changes): string[] {
  refuseUnfit(changes);
  const tables = planWork(changes, { redefinesColumns: true, renamesConstraints: false }).map(withOwnIndexes);
  const { drop, create } = replaceDefinitions(changes);
  const touched = tables.map((work) => ({ work, rewritten: rewritten(work), isUpdated: updated(work).length > 0 }));
  return [
    // MySQL cannot roll back, so all that can be known to fail does so before the first change.
    ...valueGuards(changes).map(raise),
    ...catalogueGuards(changes, touched),
    ...drop,
    ...dropForeignKeys(changes, tables, "foreign key"),
    ...dropAndRenameTables(changes),
    ...tables.flatMap((work) => alterTable(work, changes)),
    ...createTablesAndForeignKeys(changes, tables),
    ...create,
  ];
}
