import type { Handle } from "../../query/handle.ts";
import { sql } from "../../query/sql-tag.ts";
import { canonical, isClock, membersOf } from "./canonical.ts";
import type { Types } from "./engine.ts";
import type { Draft } from "./reader.ts";
import type { ColumnSnapshot } from "./snapshot.ts";
import type { Grammar } from "./tokens.ts";

export type Wanted = (name: string) => boolean;

export const read = (db: Handle, text: string) => db.execute(sql.raw(text).unfiltered(), { readOnly: true });

/** Takes out a check that is only a part of a column's type, and says whether there was one. */
export function absorbCheck(table: Draft, expression: string, label: RegExp, grammar: Grammar): boolean {
  const { checks } = table;
  const isIt = (other: string): boolean => canonical(other, grammar) === canonical(expression, grammar);
  table.checks = checks.filter((check) => !(label.test(check.name ?? "") && isIt(check.expression)));
  return table.checks.length < checks.length;
}

/** Tells a column's kind, and marks the check that makes it an enumeration. */
export function refineColumn(table: Draft, column: ColumnSnapshot, types: Types, grammar: Grammar): ColumnSnapshot {
  const stored = types.classify(column.type, column.collation);
  const isMembers = (expression: string): boolean =>
    membersOf(expression, grammar)?.column === column.name.toLowerCase();
  const members = stored.kind === "text" ? table.checks.find(({ expression }) => isMembers(expression)) : undefined;
  table.checks = table.checks.map((check) =>
    check === members ? { ...check, implied: true, members: column.name } : check,
  );
  return {
    ...column,
    ...stored,
    values: members && membersOf(members.expression, grammar)?.values,
    notNull: column.notNull || table.primaryKey?.columns.includes(column.name),
    defaultNow: /^(timestamp|date|text)$/.test(stored.kind) && isClock(column.default ?? "", grammar),
  };
}
