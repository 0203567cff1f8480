import { quoteText } from "../../../text.ts";
import { outline } from "../../split/split.ts";
import { type Token, tokenize } from "../../split/tokens.ts";
import { lexicon } from "./lexicon.ts";

// With foreign keys on, SQLite's `drop table` first deletes every row, and `on delete` actions pass that on to other
// tables. They cannot be turned off inside a transaction, so the usual table rebuild empties the table's children.

const DROP = /^drop table (if exists )?/;
const WRITE = /^(delete from|update( or \w+)?|replace into|insert( or \w+)? into) /;
const FOREIGN_KEYS = /^pragma (\S+ \. )?foreign_keys [=(] /;

export const turnsKeysOff = (head: string, sql: string): boolean | undefined =>
  FOREIGN_KEYS.test(head) ? !/[=(]\W*(on|1|true|yes)\W*$/i.test(sql) : undefined;

export function unquote({ kind, text }: Token): string {
  if (kind !== "quoted") return text;
  const mark = text.charAt(0);
  return mark === "[" ? text.slice(1, -1) : text.slice(1, -1).replaceAll(mark + mark, mark);
}

/** The tokens of a statement from where its `with` clause ends. */
function afterWith(sql: string): Token[] {
  const tokens = [...tokenize(sql, lexicon)];
  let depth = 0;
  const start = tokens.findIndex(({ text }) => {
    depth += Number(text === "(") - Number(text === ")");
    return depth === 0 && /^(select|insert|update|delete|replace)$/i.test(text);
  });
  return tokens.slice(start, start + 16);
}

/** The table that a statement drops or, where its author believes foreign keys to be off, may delete or rekey. */
export function cascadeSource(head: readonly Token[], sql: string, expectsKeysOff: boolean): string | undefined {
  const tokens = expectsKeysOff && /^with\b/i.test(sql) ? afterWith(sql) : head;
  const words = tokens.map(outline).join(" ");
  const prefix = (DROP.exec(words) ?? (expectsKeysOff ? WRITE.exec(words) : null))?.[0];
  // Unless it replaces or updates rows, an insert sets off no action, and a dump has thousands of them.
  if (!prefix || (prefix === "insert into " && !/\bconflict\b/i.test(sql))) return undefined;
  const position = prefix.split(" ").length - 1;
  const name = tokens[tokens[position + 1]?.text === "." ? position + 2 : position];
  return name && unquote(name);
}

/**
 * Surrounds a statement with two that fail the transaction if a foreign key's action changed rows: `total_changes()`
 * counts those, and `changes()` does not. Counting in the database sees tables made earlier in the same batch.
 */
export function guardCascades(lease: string, table: string, sql: string): string[] {
  const name = quoteText(table);
  const actions = "('CASCADE', 'SET NULL', 'SET DEFAULT')";
  const hasActions =
    "select 1 from (select name from sqlite_master where type = 'table' and sql like '%references%' limit -1) as child, " +
    `pragma_foreign_key_list(child.name) as fk where fk."table" = ${name} collate nocase ` +
    `and (fk.on_delete in ${actions} or fk.on_update in ${actions})`;
  return [
    `update ${lease} set changes_before = total_changes() + 1`,
    sql,
    `update ${lease} set changes_before = null where total_changes() - changes_before > changes() and exists (${hasActions})`,
  ];
}
