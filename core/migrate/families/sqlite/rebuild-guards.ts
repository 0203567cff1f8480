import { quoteText } from "../../../text.ts";
import { type Guard, show } from "../../model/changes.ts";
import type { TableSnapshot } from "../../model/snapshot.ts";
import { ddl } from "./ddl.ts";

/** Clauses that a table written by hand may have, and that the plan may not know of. */
const CLAUSES = ["collate ", "on conflict", "deferrable", "without rowid", ") strict", "key desc"];
/** What is changed before a phrase is counted. The check of a length is a part of its type. */
const REWRITES: Record<string, [from: string, to: string][]> = {
  "check(": [
    ['_length" check', ""],
    ["check (", "check("],
  ],
  deferrable: [["not deferrable", ""]],
};
const DECLARE = "Declare it, as selvedge pull does";

export const texts = (items: readonly { name?: string }[] = []): string =>
  items.flatMap(({ name }) => (name === undefined ? [] : [quoteText(name)])).join(", ");

/** Whether the catalogue's `sql` has a phrase more often than the plan's own statement does. */
function hasMore(phrase: string, known: string): string {
  const rewrites = REWRITES[phrase] ?? [];
  const count =
    rewrites.reduce((text, [from, to]) => text.replaceAll(from, to), known.toLowerCase()).split(phrase).length - 1;
  const text = rewrites.reduce((sql, [from, to]) => `replace(${sql}, '${from}', '${to}')`, "lower(sql)");
  return count
    ? `length(${text}) - length(replace(${text}, '${phrase}', '')) > ${count * phrase.length}`
    : `instr(${text}, '${phrase}')`;
}

/** Stops the migration if the database holds something that the plan does not know of, and so would not keep. */
export function guardsFor(table: TableSnapshot, fate: "rebuilt" | "refilled" | "dropped", live: boolean): Guard[] {
  const name = quoteText(table.name);
  const objects = (type: string, known: TableSnapshot["indexes"] | TableSnapshot["triggers"]): Guard => ({
    rows: `from sqlite_master where type = '${type}' and tbl_name = ${name} collate nocase and sql is not null and name not in (${texts(known)})`,
    message:
      `${show(table.name)} has a ${type} that this migration would lose. Drop it at the start of the migration, and create it again at the end`.replace(
        "a index",
        "an index",
      ),
  });
  const triggers = objects("trigger", table.triggers);
  if (fate === "dropped") return [triggers];
  const columns = {
    rows: `from pragma_table_xinfo(${name}) where name collate nocase not in (${texts(table.columns)})`,
    message: `${show(table.name)} has a column that this migration would lose. Add it to the schema, or drop it`,
  };
  if (fate === "refilled") return [triggers, columns];
  const [known = "", ...indexes] = ddl.createTable(table);
  const inCatalogue = (type: string, condition: string): string =>
    `from sqlite_master where type = '${type}' and tbl_name = ${name} collate nocase and (${condition})`;
  const clauses = {
    rows: inCatalogue("table", CLAUSES.map((clause) => hasMore(clause, known)).join(" or ")),
    message: `${show(table.name)} has a collation, conflict clause or option that this migration would lose. ${DECLARE}, or write its rebuild by hand`,
  };
  const plain = table.indexes
    .filter(({ constraint }) => !constraint)
    .filter((_, i) => !/collate/i.test(indexes[i] ?? ""));
  const collations = {
    rows: inCatalogue("index", `name in (${texts(plain)}) and ${hasMore("collate ", "")}`),
    message: `${show(table.name)} has an index whose collation this migration would lose. ${DECLARE}`,
  };
  const withDefault = table.columns.filter((column) => column.default !== undefined);
  const asText = table.columns.filter(({ type }) => !/int/i.test(type) && /char|clob|text/i.test(type));
  const isText =
    "(not instr(lower(type), 'int') and instr(lower(type), 'char') + instr(lower(type), 'clob') + instr(lower(type), 'text') > 0)";
  const definitions = {
    rows: `from pragma_table_xinfo(${name}) where lower(dflt_value) <> 'null' and name collate nocase not in (${texts(withDefault)})
  or type <> '' and ${isText} <> (name collate nocase in (${texts(asText)}))`,
    message: `${show(table.name)} has a default or a type that this migration would lose. ${DECLARE}`,
  };
  const checks = {
    rows: inCatalogue("table", hasMore("check(", known)),
    message: `${show(table.name)} has a check that this migration would lose. ${DECLARE}`,
  };
  const uniques = `select count(*) from pragma_index_list(${name}) where "unique" and origin <> 'pk'`;
  const references = `select count(distinct id) from pragma_foreign_key_list(${name})`;
  const keys = {
    rows: `where (${uniques}) > ${table.indexes.filter(({ unique }) => unique).length} or (${references}) > ${table.foreignKeys.length}`,
    message: `${show(table.name)} has a unique or foreign key that this migration would lose. Add it to the schema`,
  };
  return [
    triggers,
    columns,
    objects("index", table.indexes),
    keys,
    clauses,
    ...(live ? [] : [collations, definitions, checks]),
  ];
}
