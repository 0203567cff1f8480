import { type Changes, type Guard, type TableChange, withName } from "../../model/changes.ts";
import { isLiteral } from "../../model/ddl.ts";
import { needsValue, valueGuards } from "../../model/guards.ts";
import { type ColumnSnapshot, type IndexSnapshot, sameList } from "../../model/snapshot.ts";
import { mentions } from "../../model/tokens.ts";
import { ddl, grammar } from "./ddl.ts";
import { planRebuild } from "./rebuild.ts";

const GUARD = '"selvedge_guard"';

/** The new checks and foreign keys that can be written inside the definition of a new column. */
function carriedBy(change: TableChange, column: ColumnSnapshot) {
  return {
    checks: change.checks.added.filter((check) => check.implied && mentions(check.expression, [column.name], grammar)),
    keys: change.foreignKeys.added.filter(
      (key) => sameList(key.columns, [column.name]) && column.default === undefined,
    ),
  };
}

/** Whether a change is more than `alter table` can do. */
function needsRebuild(change: TableChange): boolean {
  const { addedColumns, droppedColumns, primaryKey, checks, foreignKeys, indexes } = change;
  const carried = new Set(addedColumns.flatMap((column) => Object.values(carriedBy(change, column)).flat()));
  return (
    change.changedColumns.length > 0 ||
    primaryKey.added.length > 0 ||
    droppedColumns.some((column) => column.generated) ||
    addedColumns.some((column) => column.generated || needsValue(column) || !isLiteral(column.default ?? "0")) ||
    [...indexes.added, ...indexes.dropped].some((index) => index.constraint) ||
    [primaryKey, checks, foreignKeys].some(({ dropped, renamed }) => dropped.length + renamed.size > 0) ||
    [...checks.added, ...foreignKeys.added].some((item) => !carried.has(item))
  );
}

function alterColumns(change: TableChange): string[] {
  const { after } = change;
  const added = change.addedColumns.map((column) => {
    const { checks, keys } = carriedBy(change, column);
    const clauses = [
      ...checks.map((check) => ddl.check(check)),
      ...keys.map((key) => `${ddl.label(key)} ${ddl.references(key)}`),
    ];
    return `add column ${[ddl.column(after, column), ...clauses].join(" ")}`;
  });
  const dropped = change.droppedColumns.map(({ name }) => `drop column ${ddl.quote(name)}`);
  return [...added, ...dropped].map((clause) => ddl.alter(after.name, clause));
}

/** Plain SQL has no way to raise an error, so each guard is a check whose name is its message. */
function raise(guards: readonly Guard[]): { create: string; run: (some: readonly Guard[]) => string[] } {
  const checks = guards.map(({ message }, i) =>
    ddl.check({ name: message.replaceAll('"', ""), expression: `"failed" <> ${i}` }),
  );
  return {
    create: `create table ${GUARD} (\n  ${['"failed" integer', ...checks].join(",\n  ")}\n)`,
    run: (some) => some.map((guard) => `insert into ${GUARD} select ${guards.indexOf(guard)} ${guard.rows} limit 1`),
  };
}

/** The statements that carry out changes on SQLite. They must run as one transaction, and may with foreign keys on. */
export function alter(changes: Changes): string[] {
  const { renames, created, tables } = changes;
  const rebuilt = tables.filter(needsRebuild);
  const inPlace = tables.filter((change) => !rebuilt.includes(change));
  const rebuild = planRebuild(changes, rebuilt);
  const values = valueGuards(changes);
  const guarded = rebuild && raise([...values, ...rebuild.guards, ...rebuild.orphans]);
  const renameTable = (from: string, to: string): string => ddl.alter(from, `rename to ${ddl.quote(to)}`);
  const dropIndex = ({ name }: IndexSnapshot): string => `drop index ${ddl.quote(name)}`;
  const reindexed = inPlace.flatMap(({ after, indexes }) =>
    [...[...indexes.renamed.keys()].map((index) => withName(indexes, index)), ...indexes.added].map((index) =>
      ddl.createIndex(after.name, index),
    ),
  );
  return [
    ...(guarded ? ["pragma defer_foreign_keys = on", guarded.create, ...guarded.run(values)] : []),
    ...renames
      .filter(({ table }) => table === undefined)
      .flatMap(({ from, to }) =>
        from.toLowerCase() === to.toLowerCase()
          ? [renameTable(from, "selvedge_renamed"), renameTable("selvedge_renamed", to)]
          : [renameTable(from, to)],
      ),
    ...renames.flatMap(({ table, from, to }) =>
      table === undefined ? [] : [ddl.alter(table, `rename column ${ddl.quote(from)} to ${ddl.quote(to)}`)],
    ),
    ...(guarded ? [...guarded.run(rebuild.guards), ...rebuild.clear] : []),
    ...inPlace.flatMap(({ indexes }) => [...indexes.dropped, ...indexes.renamed.keys()].map(dropIndex)),
    ...created.flatMap((table) => ddl.createTable(table)),
    ...(rebuild?.create ?? []),
    ...inPlace.flatMap((change) => alterColumns(change)),
    ...reindexed,
    ...(guarded ? [...rebuild.restore, ...guarded.run(rebuild.orphans)] : []),
    // A rename makes SQLite compile every view and trigger, and so refuse if the changes broke one.
    ...(guarded ? [renameTable("selvedge_guard", "selvedge_checked"), 'drop table "selvedge_checked"'] : []),
  ];
}
