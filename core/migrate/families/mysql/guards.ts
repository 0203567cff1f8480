import { MYSQL_COLLATION, mysql } from "../../../dialects/mysql/dialect.ts";
import { quoteText } from "../../../text.ts";
import { type Changes, type Guard, show } from "../../model/changes.ts";
import type { Work } from "../../model/in-place.ts";
import { oldName } from "../../model/renames.ts";
import { type ColumnSnapshot, named } from "../../model/snapshot.ts";
import { quoteString } from "./types.ts";

/** The form that `guardMessage` reads. */
const assert = (condition: string, message: string): string =>
  `select ${mysql.assert(condition, quoteText(message.replaceAll("\\", "")))} as guard`;

export const raise = ({ rows, message }: Guard): string => assert(`(not exists (select 1 ${rows}))`, message);

/** Vitess sends a query on the catalogue to one server whole, so it has no subquery. */
const raiseOnCatalogue = ({ rows, message }: Guard): string => `${assert("(count(*) = 0)", message)} ${rows}`;

const REMEDY = "Declare it, as selvedge pull does, and record that with selvedge generate --custom";

/** Conditions on the catalogue that are true where a column is more than its snapshot says, each with what that is. */
function differences(
  column: ColumnSnapshot,
): Record<"type" | "collation" | "other", [condition: string, what: string] | undefined> {
  const { type, kind, ownType, ownCollation, collation, comment, onUpdate } = column;
  const [, name = "", size] = /^(\w+)(?:\((\d+))?/.exec(type) ?? [];
  const names = { boolean: "'tinyint'", json: "'json', 'longtext'" }[name] ?? `'${name}'`;
  const sized =
    kind === "timestamp"
      ? ` or datetime_precision <> ${size}`
      : kind === "text" && size
        ? ` or character_maximum_length <> ${size}`
        : "";
  const others = [
    comment === undefined && "column_comment <> ''",
    !onUpdate && "lower(extra) like '%on update%'",
  ].filter(Boolean);
  return {
    type:
      ownType || kind === "native"
        ? undefined
        : [
            `data_type not in (${names}) or column_type like '%unsigned%'${sized}`,
            kind === "timestamp" ? "another type or microseconds" : "another type",
          ],
    collation:
      ownCollation || collation !== MYSQL_COLLATION
        ? undefined
        : ["collation_name not like 'utf8mb4%bin'", "a collation"],
    other: others.length ? [others.join(" or "), "a comment or an on update clause"] : undefined,
  };
}

/** A table's change, the columns that it defines anew, and whether it updates the rows. */
export interface Touched {
  readonly work: Work;
  readonly rewritten: readonly ColumnSnapshot[];
  readonly isUpdated: boolean;
}

/** A database that another tool made can have more in a column's definition than a snapshot knows. */
export function catalogueGuards({ live, renames, created }: Changes, tables: readonly Touched[]): string[] {
  const oldTable = (table: string): string => quoteString(oldName(renames, undefined, table));
  const guard = (
    table: string,
    column: ColumnSnapshot,
    aspects: readonly ("type" | "collation" | "other")[],
    outcome: string,
  ): Guard[] =>
    aspects.flatMap((aspect) => {
      const [condition, what] = differences(column)[aspect] ?? [];
      const where = `table_schema = database() and table_name = ${oldTable(table)} and column_name = ${quoteString(oldName(renames, table, column.name))}`;
      return condition
        ? {
            rows: `from information_schema.columns where ${where} and (${condition})`,
            message: `${show(table, column.name)} has ${what} that ${outcome}. ${REMEDY}`,
          }
        : [];
    });
  const redefined = tables.flatMap(({ work: { before }, rewritten }) =>
    rewritten.flatMap(({ name, kind }) => {
      const old = named(before.columns, name);
      return old
        ? guard(
            before.name,
            old,
            old.kind === kind ? ["collation", "type", "other"] : ["other"],
            "this migration would lose",
          )
        : [];
    }),
  );
  const targets = [
    ...created.flatMap(({ foreignKeys }) => foreignKeys),
    ...tables.flatMap(({ work }) => work.foreignKeys.added),
  ].flatMap((key) => {
    const parent = tables.find(({ work }) => work.after.name === key.table)?.work.before;
    const columns = parent?.columns.filter(({ name }) => key.references.includes(name)) ?? [];
    return columns.flatMap((column) =>
      guard(key.table, column, [column.collation ? "collation" : "type"], "the new foreign key to it would lack"),
    );
  });
  const fired = tables
    .filter(({ isUpdated }) => isUpdated)
    .map(({ work: { after } }) => ({
      rows: `from information_schema.triggers where trigger_schema = database() and event_object_table = ${oldTable(after.name)} and event_manipulation = 'UPDATE'`,
      message: `${show(after.name)} has a trigger that converting its values would fire. Drop it in a migration before this one, and create it in one after`,
    }));
  return [...new Set([...(live ? [] : [...redefined, ...targets]), ...fired].map(raiseOnCatalogue))];
}
