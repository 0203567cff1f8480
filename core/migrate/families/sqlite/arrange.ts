// Foreign keys cannot be turned off in a transaction or on D1. These are the two common scripts that count on it.

import { fail } from "../../../errors.ts";
import { quoteText } from "../../../text.ts";
import type { Parsed } from "../../model/script-rules.ts";
import { cascadeSource, turnsKeysOff, unquote } from "./cascade-guard.ts";

const DEFER = "pragma defer_foreign_keys = on";
const DUMP_START = /^pragma foreign_keys = off begin transaction $/;
const IN_DUMP = /^(pragma |begin |commit |create |insert into |delete from sqlite_sequence |analyze sqlite_)/;
const STATISTICS = /^(analyze|insert into sqlite_stat\d) /;

/** The SQL that fails a transaction with this message if there are such rows. */
function guard(rows: string, message: string): string[] {
  const name = message.replaceAll('"', "");
  return [
    `create table "selvedge_guard" ("failed" integer constraint "${name}" check ("failed" is null))`,
    `insert into "selvedge_guard" select 1 ${rows} limit 1`,
    'drop table "selvedge_guard"',
  ];
}

const isDump = (statements: readonly Parsed[]): boolean =>
  DUMP_START.test(`${statements[0]?.head}${statements[1]?.head}`) &&
  statements.every(
    ({ head }) => IN_DUMP.test(head) && !/^(create table [^(]* as|insert into \S+ (select|\()) /.test(head),
  );

/** `sqlite3 .dump` gives each table with its rows, whose parents may come later. */
function arrangeDump(statements: readonly Parsed[]): Parsed[] {
  const direct = statements.find(({ head }) => /^insert into sqlite_(schema|master) /.test(head));
  if (direct) {
    fail(
      "INVALID_MIGRATION",
      `Line ${direct.line} writes a virtual table into SQLite's catalogue, which only the sqlite3 shell may do. Put its "create virtual table" there, without the tables that back it.`,
    );
  }
  const rank = ({ head }: Parsed): number => (/^(begin|create table) /.test(head) ? 0 : 1);
  return statements
    .filter(({ head }) => !STATISTICS.test(head))
    .toSorted((a, b) => rank(a) - rank(b))
    .map((statement, i) => ({ ...statement, dumped: true, ...(i === 1 && { before: [DEFER] }) }));
}

/** Drizzle Kit and Prisma replace a table by dropping it and renaming a copy. Its children have no parents in between. */
function arrangeReplacements(statements: readonly Parsed[]): Parsed[] {
  const arranged = [...statements];
  let keysOff = false;
  for (const [i, statement] of statements.entries()) {
    keysOff = turnsKeysOff(statement.head, statement.sql) ?? keysOff;
    const next = statements[i + 1];
    const target = next && /^alter table \S+ rename to \S+ $/.test(next.head) && next.tokens.at(-1);
    const table = keysOff && target && cascadeSource(statement.tokens, statement.sql, false);
    if (!table || table.toLowerCase() !== unquote(target).toLowerCase()) continue;
    const children = "(select name from sqlite_master where type = 'table' and sql like '%references%' limit -1)";
    const orphans = `from ${children} as child, pragma_foreign_key_list(child.name) as k, pragma_foreign_key_check(child.name) as broken
  where k."table" = ${quoteText(table)} collate nocase and broken.fkid = k.id`;
    const message = `The new ${JSON.stringify(table)} lacks rows that others refer to. Copy all of its rows`;
    arranged[i] = { ...statement, before: [DEFER] };
    // SQLite does not see that the rename brought the parents back. Ending the deferral clears its count.
    arranged[i + 1] = { ...next, after: [...guard(orphans, message), "pragma defer_foreign_keys = off"] };
  }
  return arranged;
}

export const arrange = (statements: readonly Parsed[]): Parsed[] =>
  isDump(statements) ? arrangeDump(statements) : arrangeReplacements(statements);
