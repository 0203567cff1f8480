import type { Cells } from "../compile/nodes.ts";
import { Expression } from "../expression/expression.ts";
import { fieldsOf } from "../expression/fields.ts";
import { isPlainObject, keep } from "../expression/kept.ts";
import type { TableSchema } from "../schema/source.ts";

/** A row's cells as they are now. What is no row is refused when it is planned. */
export function keepCells(table: TableSchema, row: Cells): Cells {
  if (typeof row !== "object" || !row) return row;
  const cells: Record<string, unknown> = readCells(table, row);
  for (const { key, type } of table.columns) {
    const cell = cells[key];
    if (typeof cell === "object" && !(cell instanceof Expression) && Object.hasOwn(cells, key))
      cells[key] = keep(cell, type);
  }
  return cells;
}

/** A row's own cells, and those that its class gives through getters. */
export function readCells({ columns }: TableSchema, row: Cells): Cells {
  if (isPlainObject(row)) return { ...row };
  return Object.fromEntries(
    fieldsOf(
      row,
      columns.flatMap(({ key, config }) => (config.generated ? [] : key)),
    ),
  );
}
