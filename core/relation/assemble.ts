import { notOneRelated } from "../compile/checks.ts";
import { readRows } from "../compile/read-rows.ts";
import type { RawRow } from "../compile/shape.ts";
import type { Family } from "../contracts/dialect.ts";
import type { Context } from "../contracts/plan.ts";
import { jsonRowReader } from "./json-cells.ts";
import type { Branch, Level } from "./levels.ts";

// Every way of loading gives the same raw rows, which are then decoded as top-level ones are.

/** Makes a level's raw row of the cells that were sent for it and its nested lists. It changes those. */
export function rowReader(context: Context, level: Level, counted = false): (cells: unknown[]) => unknown[] {
  const { outputs, sent, branches } = level;
  const lists = branches.map((branch) => branch.nested && listReader(context, branch, counted));
  const unpack = sent !== outputs && jsonRowReader(context, outputs);
  return (cells) => {
    for (let i = 0; i < lists.length; i++) {
      const read = lists[i];
      if (read) cells[sent.length + i] = read(cells[sent.length + i]);
    }
    return unpack ? [...unpack(JSON.parse(cells[0] as string)), ...cells.slice(1)] : cells;
  };
}

/** A list that is `counted` ends with its length. One that was cut short is a SyntaxError, wherever the cut fell. */
function listReader(context: Context, branch: Branch, counted: boolean): (list: unknown) => RawRow[] {
  const readCells = jsonRowReader(context, branch.sent, counted ? 0 : branch.branches.length);
  const readRow = rowReader(context, branch, counted);
  return (list) => {
    const rows: unknown[][] = typeof list === "string" ? JSON.parse(list) : list;
    if (counted && !(Array.isArray(rows) && (rows.pop() as unknown) === rows.length))
      throw new SyntaxError("The list is not whole");
    for (let i = 0; i < rows.length; i++) rows[i] = readRow(readCells(rows[i] as unknown[]));
    return rows;
  };
}

/** A row with several parents is built anew for each, so that none is shared. */
export function buildRows({ root, outputs, branches }: Level, rows: readonly RawRow[], family: Family): unknown[] {
  const built = readRows(root, rows, family) as (Record<string, unknown> | null)[];
  for (let b = 0; b < branches.length; b++) {
    const branch = branches[b] as Branch;
    for (let i = 0; i < rows.length; i++) {
      const row = built[i];
      const related = buildRelated(branch, rows[i]?.[outputs.length + b] as RawRow[], family);
      if (row) row[branch.key] = related;
    }
  }
  return built;
}

export function buildRelated(branch: Branch, rows: readonly RawRow[], family: Family): unknown {
  const { cardinality, plucked } = branch.link;
  if (cardinality !== "many" && (rows.length > 1 || (!rows.length && cardinality === "required"))) {
    throw notOneRelated(rows.length, `"${branch.key}"`);
  }
  const built = buildRows(branch, rows, family);
  const values = plucked ? built.map((row) => (row as { value: unknown }).value) : built;
  return cardinality === "many" ? values : (values[0] ?? null);
}
