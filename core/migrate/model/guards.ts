import { type Changes, type Guard, show } from "./changes.ts";
import { oldName } from "./renames.ts";
import type { ColumnSnapshot } from "./snapshot.ts";

/** Whether a new column has nothing to put in the rows that exist. */
export const needsValue = (column: ColumnSnapshot): boolean =>
  !!column.notNull && column.default === undefined && !column.generated && !column.autoIncrement;

/** A column in SQL, by the names before any rename, and a maker of guards on it. */
export function columnGuard({ engine: { ddl }, renames }: Changes, table: string, column: string) {
  const source = ddl.table(oldName(renames, undefined, table));
  const sql = `${source}.${ddl.quote(oldName(renames, table, column))}`;
  const guard = (condition: string | false | undefined, problem: string): Guard[] =>
    condition ? [{ rows: `from ${source} where ${condition}`, message: `${show(table, column)} ${problem}` }] : [];
  return { sql, guard };
}

/** Finds the values that a change of type would alter by more than rounding. */
export const typeGuards = (changes: Changes): Guard[] =>
  changes.tables.flatMap(({ after: { name }, changedColumns }) =>
    changedColumns.flatMap(({ before, after, aspects }) => {
      if (after.generated || !aspects.includes("type")) return [];
      const { sql, guard } = columnGuard(changes, name, after.name);
      return guard(
        changes.engine.types.misfit(sql, before, after),
        `holds a value that ${after.type} cannot. Correct it first`,
      );
    }),
  );

/** Finds the rows in which a database could store a made-up value. */
export function valueGuards(changes: Changes): Guard[] {
  const { engine, renames, tables } = changes;
  const missing = tables.flatMap(({ after: { name }, addedColumns, changedColumns }) => [
    ...addedColumns.filter(needsValue).map((column) => ({
      rows: `from ${engine.ddl.table(oldName(renames, undefined, name))}`,
      message: `${show(name)} has rows, so its new column ${show(column.name)} needs a default, or must be nullable at first`,
    })),
    ...changedColumns.flatMap(({ after, aspects }) => {
      const { sql, guard } = columnGuard(changes, name, after.name);
      const tightens = aspects.includes("notNull") && after.notNull && !after.generated;
      const numbers = engine.renumbersZero && aspects.includes("autoIncrement") && after.autoIncrement;
      return [
        ...guard(tightens && `${sql} is null`, "holds NULL. Fill it first"),
        ...guard(numbers && `${sql} = 0`, "holds 0, which MySQL would replace with a new number. Change it first"),
      ];
    }),
  ]);
  return [...missing, ...typeGuards(changes)];
}
