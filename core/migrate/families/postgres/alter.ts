import { postgres } from "../../../dialects/postgres/dialect.ts";
import { fail } from "../../../errors.ts";
import { quoteText } from "../../../text.ts";
import type { Changes, ColumnChange } from "../../model/changes.ts";
import { show } from "../../model/changes.ts";
import { awayFromZero, route } from "../../model/conversions.ts";
import { typeGuards } from "../../model/guards.ts";
import {
  createTablesAndForeignKeys,
  dropAndRenameTables,
  dropForeignKeys,
  dropFrom,
  plainFirst,
  planWork,
  type Work,
} from "../../model/in-place.ts";
import { oldName } from "../../model/renames.ts";
import { type ColumnSnapshot, named } from "../../model/snapshot.ts";
import { planDefinitions } from "./alter-definitions.ts";
import { ddl } from "./ddl.ts";
import { block, catalogueGuards, raise } from "./guards.ts";
import { isZoneless } from "./types.ts";

/** The new value of a column, where the cast of an assignment is not enough. */
function newValue(sql: string, from: ColumnSnapshot, to: ColumnSnapshot): string | undefined {
  const zoned = !isZoneless(from.type);
  const atUtc = `${sql} at time zone 'utc'`;
  const special: Record<string, string> = {
    "integer boolean": `${sql} <> 0`,
    "boolean integer": `${sql}::integer`,
    "real integer": awayFromZero(sql, (number) => `trunc(${number})`),
    // A direct cast keeps only 15 digits.
    "real decimal": `${sql}::text::numeric`,
    "date timestamp": isZoneless(to.type) ? `${sql}::timestamp` : `${sql}::timestamp at time zone 'utc'`,
    ...(zoned === isZoneless(to.type) && { "timestamp timestamp": atUtc }),
    "timestamp date": zoned ? `(${atUtc})::date` : `${sql}::date`,
    "date text": `to_char(${sql}, 'YYYY-MM-DD')`,
  };
  // An explicit cast to varchar would cut a long text short, where an assignment refuses it.
  const needsCast = to.kind !== "text" && (from.kind === "text" || route(from, to).includes("native"));
  return special[route(from, to)] ?? (needsCast ? `${sql}::text::${to.type}` : undefined);
}

const refuse = (subject: string, what: string): never =>
  fail(
    "UNSUPPORTED",
    `${subject} cannot change ${what} by itself. Write that SQL in a migration made by "selvedge generate --custom".`,
  );

function alterColumn(table: string, { before, after, aspects }: ColumnChange): string[] {
  const name = ddl.quote(after.name);
  const sequence = `pg_get_serial_sequence(${postgres.literal(ddl.table(table))}, ${postgres.literal(after.name)})`;
  const onSequence = (command: string, rest = ""): string =>
    block(`begin\n  execute '${command} ' || ${sequence} || ${quoteText(rest)};\nend`);
  const retyped = aspects.includes("type");
  const [wasSerial, isSerial] = [before, after].map(
    (column) => column.autoIncrement && (column.identity === "serial" || !!column.nextValue),
  );
  const recounted = aspects.includes("autoIncrement");
  if (
    recounted &&
    (isSerial || (before.autoIncrement && after.autoIncrement && !wasSerial && before.sequence !== after.sequence))
  ) {
    refuse(`Column ${show(table, after.name)}`, "to serial, or its sequence's options,");
  }
  const stops = recounted && before.autoIncrement && (wasSerial || !after.autoIncrement);
  const starts = recounted && after.autoIncrement && (wasSerial || !before.autoIncrement);
  const resetsDefault = retyped || aspects.includes("default");
  const value = retyped && newValue(name, before, after);
  const clause = (text: string | false | undefined): string[] =>
    text ? [ddl.alter(table, `alter column ${name} ${text}`)] : [];
  return [
    ...clause(aspects.includes("generated") && "drop expression"),
    ...clause(stops && "drop identity if exists"),
    // A serial column counts through its default.
    ...clause(((resetsDefault && before.default !== undefined) || stops) && "drop default"),
    ...(stops && before.identity === "serial" ? [onSequence("drop sequence")] : []),
    ...clause(retyped && `type ${ddl.type(after)}${value ? ` using ${value}` : ""}`),
    ...(retyped && after.identity === "serial" && isSerial ? [onSequence("alter sequence", ` as ${after.type}`)] : []),
    ...clause(resetsDefault && after.default !== undefined && `set ${ddl.default(after)}`),
    ...clause(aspects.includes("notNull") && (after.notNull ? "set not null" : "drop not null")),
    ...clause(starts && `add ${ddl.counter(undefined, after)}`),
    ...clause(recounted && !starts && !stops && `set generated ${after.identity ?? "by default"}`),
    ...(starts ? [`select setval(${sequence}, greatest(max(${name}), 0) + 1, false) from ${ddl.table(table)}`] : []),
  ];
}

function alterTable(work: Work, { renames }: Changes): string[] {
  const { after, recomputed } = work;
  const alter = (change: string): string => ddl.alter(after.name, change);
  const drop = ({ name }: ColumnSnapshot): string => alter(`drop column ${ddl.quote(name)}`);
  const add = (column: ColumnSnapshot): string => alter(`add column ${ddl.column(after, column)}`);
  const rename = (from: string | undefined, to: string): string => `${ddl.quote(from)} to ${ddl.quote(to)}`;
  return [
    ...renames
      .filter(({ table }) => table === after.name)
      .map(({ from, to }) => alter(`rename column ${rename(from, to)}`)),
    ...[...work.primaryKey.renamed, ...work.checks.renamed, ...work.foreignKeys.renamed].map(([{ name }, to]) =>
      alter(`rename constraint ${rename(name, to)}`),
    ),
    ...[...work.indexes.renamed].map(
      ([{ name }, to]) => `alter index ${ddl.table(after.name, name)} rename to ${ddl.quote(to)}`,
    ),
    ...[
      ...recomputed.filter(({ name }) => named(work.before.columns, name)?.generated),
      ...work.droppedColumns.filter((c) => c.generated),
    ].map(drop),
    ...work.changedColumns
      .filter((column) => !column.after.generated)
      .toSorted((a, b) => Number(!!b.before.generated) - Number(!!a.before.generated))
      .flatMap((column) => alterColumn(after.name, column)),
    ...work.changedColumns
      .filter((column) => column.after.generated && !recomputed.includes(column.after))
      .flatMap((column) => alterColumn(after.name, column)),
    ...[
      ...recomputed.filter(({ name }) => !named(work.before.columns, name)?.generated),
      ...work.droppedColumns.filter((c) => !c.generated),
    ].map(drop),
    ...plainFirst([...work.addedColumns, ...recomputed]).map(add),
    ...after.columns
      .filter((column) =>
        work.addedColumns.includes(column) || recomputed.includes(column)
          ? column.comment !== undefined
          : work.changedColumns.some((one) => one.after === column && one.aspects.includes("comment")),
      )
      .map((column) => ddl.comment(after, column)),
    ...work.aspects.map((aspect) => {
      if (aspect === "comment") return ddl.comment(after);
      return aspect === "rowSecurity" ? ddl.rowSecurity(after) : refuse(`Table ${show(after.name)}`, "its clauses");
    }),
  ];
}

export function alter(changes: Changes): string[] {
  const tables = planWork(changes, { redefinesColumns: false, renamesConstraints: true });
  const definitions = planDefinitions(changes);
  return [
    ...[...catalogueGuards(changes, tables), ...typeGuards(changes)].map(raise),
    ...definitions.first,
    ...dropForeignKeys(changes, tables, "constraint"),
    ...tables.flatMap(({ before, checks, indexes, primaryKey }) => [
      ...dropFrom(
        changes,
        before,
        [...checks.dropped, ...primaryKey.dropped, ...indexes.dropped.filter((index) => index.constraint)],
        "constraint",
      ),
      ...indexes.dropped
        .filter((index) => !index.constraint)
        .map(({ name }) => `drop index ${ddl.table(oldName(changes.renames, undefined, before.name), name)}`),
    ]),
    ...dropAndRenameTables(changes),
    ...tables.flatMap((work) => alterTable(work, changes)),
    ...tables.flatMap(({ after: { name }, primaryKey, indexes, checks }) => [
      ...primaryKey.added.map((key) => ddl.alter(name, `add ${ddl.primaryKey(key)}`)),
      ...indexes.added.map((index) => ddl.createIndex(name, index)),
      ...checks.added.map((check) => ddl.alter(name, `add ${ddl.check(check)}`)),
    ]),
    ...createTablesAndForeignKeys(changes, tables),
    ...definitions.last,
  ];
}
