import type { Database } from "../../../core/database/database.ts";
import type { ColumnSnapshot, TableSnapshot } from "../../../core/migrate/index.ts";
import { sql } from "../../../core/query/sql-tag.ts";
import { PULL_RULES } from "./families.ts";

/** How a SQLite column spells its times. `other` covers numbers, whose unit is unknown, and mixtures. */
export type TimeForm = "iso" | "sqlDateTime" | "rfc3339" | "date" | "other";

function withoutRows({ kind, default: given = "" }: ColumnSnapshot): TimeForm {
  if (/%fZ/.test(given)) return "iso";
  if (/%SZ/.test(given)) return "rfc3339";
  if (/unixepoch|julianday|%s/.test(given)) return "other";
  return kind === "date" && !/current_timestamp|datetime/i.test(given) ? "date" : "sqlDateTime";
}

/**
 * SQLite compares times as text, so a column must be written in the form that its rows have. Only the rows can tell
 * which that is, except in the types that Selvedge itself declares.
 */
export async function readTimeForms(
  db: Database,
  tables: readonly TableSnapshot[],
): Promise<Map<ColumnSnapshot, TimeForm>> {
  const forms = new Map<ColumnSnapshot, TimeForm>();
  if (!PULL_RULES[db.driver.dialect.family].looseTimes) return forms;
  for (const table of tables) {
    for (const column of table.columns) {
      if (!/^(timestamp|date)$/.test(column.kind) || /_text$/i.test(column.type)) continue;
      const cell = sql.identifier(column.name);
      const query = sql`select distinct case
          when typeof(${cell}) <> 'text' then 'other'
          when ${cell} = datetime(${cell}) then 'sqlDateTime'
          when ${cell} = strftime('%Y-%m-%dT%H:%M:%fZ', ${cell}) then 'iso'
          when ${cell} = strftime('%Y-%m-%dT%H:%M:%SZ', ${cell}) then 'rfc3339'
          when ${cell} = date(${cell}) then 'date'
          else 'other' end as form
        from ${sql.identifier(table.name)} where ${cell} is not null limit 2`;
      const [first, second] = (await db.execute(query, { readOnly: true })).rows;
      forms.set(column, second ? "other" : ((first?.form as TimeForm | undefined) ?? withoutRows(column)));
    }
  }
  return forms;
}
