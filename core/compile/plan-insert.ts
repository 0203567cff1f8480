import { Param } from "../contracts/param.ts";
import type { Context, Plan, Run, Template } from "../contracts/plan.ts";
import type { Writer } from "../contracts/writer.ts";
import { fail } from "../errors.ts";
import { hasDefault } from "../expression/column-definition.ts";
import { describe } from "../expression/data-type.ts";
import { Expression } from "../expression/expression.ts";
import { FAMILIES } from "../expression/families.ts";
import type { Column } from "../schema/source.ts";
import {
  type Assignment,
  assignmentsOf,
  checkExpected,
  pinCell,
  planChange,
  refuseNull,
  type WriteResult,
  writableColumn,
  writeAssignments,
  writeCell,
  writeChange,
} from "./change.ts";
import { extrasOf } from "./extras.ts";
import { splitToFit } from "./limits.ts";
import type { Conflict, InsertNode, SelectNode } from "./nodes.ts";
import { flatColumns } from "./shape.ts";
import { StatementWriter } from "./statement-writer.ts";

/** The rows of an insert as a grid. A cell is `undefined` where the database's default applies. */
export interface InsertRows {
  readonly columns: readonly Column[];
  readonly cells: readonly (readonly unknown[])[];
}

/** The value that an insert proposed for a column, within the update of its conflict. */
export class Proposed extends Expression<never, never> {
  declare readonly column: Column;

  constructor(column: Column) {
    super(column.type, (w) => FAMILIES[w.family].proposed(w.dialect.quote(column.name)), column.owner);
    this.column = column;
  }
}

export const isPlain = (cell: unknown): boolean =>
  cell !== undefined && cell !== null && !(cell instanceof Expression || cell instanceof Param);

function gridOf(context: Context, { table, rows }: InsertNode, selected: boolean): InsertRows {
  const given = new Set<string>();
  // Rows mostly have the same keys in the same order, which then need no lookup.
  const seen: string[] = [];
  for (const row of rows) {
    if (typeof row !== "object" || !row) fail("INVALID_QUERY", "values() takes a row, or an array of rows.");
    let i = 0;
    for (const key in row) {
      if (seen[i++] === key || row[key] === undefined || !Object.hasOwn(row, key)) continue;
      seen[i - 1] = key;
      given.add(key);
    }
  }
  for (const key of given) writableColumn(table, key);
  const pinned = (column: Column): boolean | undefined =>
    context.filters?.some((filter) => filter.table === table.name && filter.pinned === column.name);
  const columns = table.columns.filter(
    (column) => given.has(column.key) || column.config.defaultFn || !hasDefault(column) || pinned(column),
  );
  if (!columns.length) columns.push(...table.columns.filter((column) => !column.config.generated).slice(0, 1));
  const cells = rows.map((row) =>
    columns.map((column) => {
      const { key, config } = column;
      let cell = Object.hasOwn(row, key) ? row[key] : undefined;
      if (context.filters) cell = pinCell(context, column, cell);
      if (config.autoIncrement && (cell === 0 || cell === 0n)) {
        fail(
          "INVALID_VALUE",
          `${describe(column.owner)} cannot be 0, which MySQL would replace. Leave it out.`,
          column.owner,
        );
      }
      if (cell !== undefined) return cell;
      if (!config.defaultFn) return hasDefault(column) ? cell : refuseNull(column);
      return selected
        ? fail("INVALID_QUERY", `${describe(column.owner)} gets its default in JavaScript. Select a value for it.`)
        : new Param(key, config.defaultFn);
    }),
  );
  return { columns, cells };
}

function conflictAssignments(context: Context, node: InsertNode, { target, set }: Conflict): Assignment[] | undefined {
  if (set !== true) return set && assignmentsOf(context, node.table, set);
  const keys = (row: InsertNode["rows"][number]): Column[] =>
    node.table.columns.filter(({ key }) => Object.hasOwn(row, key) && row[key] !== undefined);
  const [first = [], ...rest] = node.rows.map(keys);
  if (rest.some((row) => row.length !== first.length || row.some((column, i) => column !== first[i]))) {
    fail("INVALID_QUERY", "doUpdate() would overwrite columns that some rows leave out. Give every row the same keys.");
  }
  const others = first.filter((column) => !target.includes(column) && !node.table.primaryKey.includes(column));
  const updated = (others.length ? others : target).map((column) => [column.key, new Proposed(column)]);
  return assignmentsOf(context, node.table, Object.fromEntries(updated));
}

function writeConflict(w: Writer, node: InsertNode, target: readonly Column[], set: Assignment[] | undefined): string {
  // A row that the handle cannot see is never overwritten: the insert fails as it would have without the upsert.
  const visible = set ? w.list(w.filters(node.source), " and ") : "";
  const { emulation } = extrasOf(w);
  if (emulation) return emulation.conflict(w, target, set, visible);
  if (set && node.table.name.toLowerCase() === "excluded") {
    fail("UNSUPPORTED", 'In an upsert, "excluded" means the proposed row. Give the table another name.');
  }
  const head = ` on conflict (${target.map((column) => w.dialect.quote(column.name)).join(", ")}) do`;
  if (!set) return `${head} nothing`;
  return `${head} update set ${writeAssignments(w, set)}${visible && ` where ${w.dialect.assert(visible, "'selvedge:unique'")}`}`;
}

/** Postgres refuses to update one row twice, and the others would let the last one win. */
export function checkDistinct(
  w: Writer,
  { columns, cells }: InsertRows,
  target: readonly Column[],
  values?: Run["values"],
): void {
  const seen = new Set<string>();
  for (const row of cells) {
    const key = target.map((column) => {
      const cell = row[columns.indexOf(column)];
      return cell instanceof Param && !cell.generate ? values?.[cell.name] : cell;
    });
    if (!key.every(isPlain)) continue;
    const text = JSON.stringify(target.map((column, i) => `${w.encode(key[i], column.type, column.owner)}`));
    if (seen.size === seen.add(text).size) {
      fail("INVALID_QUERY", "Two rows of this write have the same key. Keep one of them.");
    }
  }
}

/** The select's columns as one row of cells, which then gets the same checks as a row of values. */
function selectedRow(select: SelectNode): InsertNode["rows"][number] {
  return Object.fromEntries(
    flatColumns(select).map(([key, origin], i) => [
      key,
      Object.assign(new Expression(origin.type, () => `_s._${i}`, origin.owner), { origin }),
    ]),
  );
}

export function planInsert(context: Context, given: InsertNode): Plan {
  const { select, conflict, table } = given;
  const { emulation, writeDefault, aroundInsert } = extrasOf(context);
  const skips = conflict && !conflict.set;
  // Every row of values is inserted or updated, so their count is known beforehand.
  if (!select && (!skips || !given.rows.length)) checkExpected(given, "insert", given.rows.length);
  const node: InsertNode = select
    ? { ...given, rows: [selectedRow(select)] }
    : { ...given, expected: skips && given.rows.length ? given.expected : undefined };
  const grid = gridOf(context, node, !!select);
  const { columns, cells } = grid;
  const set = conflict && cells.length ? conflictAssignments(context, node, conflict) : undefined;
  if (conflict?.set) checkDistinct(new StatementWriter(context), grid, conflict.target);

  const native = emulation ? { ...node, returning: undefined, expected: undefined } : node;
  const statements = splitToFit(context, cells, (rows) => {
    if (rows !== cells && native.expected !== undefined) {
      fail(
        "LIMIT_EXCEEDED",
        "expectRows() cannot check a doNothing() that needs several statements. Insert fewer rows.",
      );
    }
    return writeChange(context, native, (w) => {
      const { quote } = w.dialect;
      if (emulation && !select) w.target = table;
      let values = "";
      for (const row of rows) {
        for (let i = 0; i < row.length; i++) {
          const column = columns[i] as Column;
          if (values) values += i ? ", " : "), (";
          values += row[i] === undefined ? (writeDefault?.(w, column) ?? "default") : writeCell(w, column, row[i]);
        }
      }
      // Without a WHERE, SQLite would take ON CONFLICT for a join's ON.
      const body = select ? `select ${values} from (${w.select(select)}) as _s where 1 = 1` : `values (${values})`;
      const head = `insert into ${quote(table.name)} (${columns.map((column) => quote(column.name)).join(", ")})`;
      return `${head} ${body}${conflict ? writeConflict(w, node, conflict.target, set) : ""}`;
    });
  });
  const [first] = statements;
  if (conflict?.set && cells[1] && first?.bind) {
    const bind: Template["bind"] = (run) => {
      checkDistinct(new StatementWriter(context), grid, conflict.target, run.values);
      return first.bind?.(run) as Template;
    };
    statements[0] = { ...first, bind };
  }
  const plan = planChange(
    context,
    statements.length ? native : node,
    "insert",
    statements,
    ...(aroundInsert?.(context, node, grid) ?? []),
  );
  return emulation && statements.length ? emulation.insert(context, node, grid, plan as Plan<WriteResult>) : plan;
}
