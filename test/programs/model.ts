// The database as arrays: what a handle sees of it, and what a write does to it.
import type { ErrorCode, Family } from "selvedge";
import type { FilterName } from "./schema.ts";
import { allShapes, type Shape, shapes, type TableName } from "./shapes.ts";

export type Row = Readonly<Record<string, any>>;
export type Tables = Readonly<Record<TableName, readonly Row[]>>;

/** What one call does. A fault does not stop the model, since databases differ in which of several they report. */
export interface Effects {
  readonly family: Family;
  tables: Tables;
  /** The call must fail with one of these. */
  readonly faults: Set<ErrorCode>;
  /** Or with one of these, which show only in its answer, and so may come after the commit if the error says so. */
  readonly lateFaults: Set<ErrorCode>;
  /** The call may fail with one of these. */
  readonly tolerated: Set<ErrorCode>;
}

/** Where a part of a query stands. */
export interface View {
  readonly effects: Effects;
  readonly filters: readonly FilterName[];
  readonly withDeleted?: boolean;
  /** The values of a prepared query's parameters. */
  readonly values?: Row;
}

/** Rows that may come in any order. */
export class AnyOrder extends Array<Row> {}

export const cellsOf = (row: Row, columns: readonly string[]) => columns.map((column) => row[column]);
export const only = (row: Row, columns: readonly string[]): Row =>
  Object.fromEntries(columns.map((column) => [column, row[column]]));

/** Text that is equal for equal keys. A key with a NULL has none, and so matches nothing. */
export function keyOf(row: Row, columns: readonly string[]): string | undefined {
  const cells = cellsOf(row, columns);
  return cells.includes(null) ? undefined : JSON.stringify(cells);
}

/** Finds the rows whose columns hold a key. */
export function indexBy(rows: readonly Row[], columns: readonly string[]): (key: string | undefined) => Row[] {
  const groups = Map.groupBy(rows, (row) => keyOf(row, columns));
  return (key) => (key === undefined ? [] : (groups.get(key) ?? []));
}

export const adding = (view: View, filters: readonly FilterName[], withDeleted = false): View => ({
  ...view,
  filters: [...view.filters, ...filters],
  withDeleted: view.withDeleted || withDeleted,
});

export const tenantsOf = (filters: readonly FilterName[]): number[] =>
  [1, 2].filter((org) => filters.includes(`tenant${org}` as FilterName));

export const hidesDeleted = (view: View): boolean => view.filters.includes("softDelete") && !view.withDeleted;

/** The test that the filters of schema.ts put a table's rows to. */
export function visibility(view: View, { name }: Shape): (row: Row) => boolean {
  const tests = tenantsOf(view.filters).map((org) => (row: Row) => row.org === org);
  if (hidesDeleted(view)) tests.push((row) => row.deletedAt === null);
  if (view.filters.includes("rowFilter") && name === "follows") tests.push((row) => row.n !== 3);
  if (view.filters.includes("rowFilter") && name === "posts") {
    const authors = visible({ ...view, withDeleted: false }, shapes.users).filter(({ n }) => n !== null && n <= 2);
    tests.push((row) => authors.some(({ id }) => id === row.authorId));
  }
  return (row) => tests.every((test) => test(row));
}

export const visible = (view: View, shape: Shape): Row[] =>
  view.effects.tables[shape.name].filter(visibility(view, shape));

export function checkTenant({ effects, filters }: View, cells: Row): void {
  if ("org" in cells && tenantsOf(filters).some((org) => org !== cells.org)) effects.faults.add("FILTER_VIOLATION");
}

export function withDefaults(shape: Shape, cells: Row, org = 1): Row {
  return { ...Object.fromEntries(Object.keys(shape.values).map((column) => [column, null])), org, ...cells };
}

/** The row that an insert of these cells proposes. */
export function proposal(view: View, shape: Shape, cells: Row): Row {
  const row = withDefaults(shape, cells, tenantsOf(view.filters)[0]);
  checkTenant(view, row);
  return row;
}

export function storedAs({ tables }: Effects, shape: Shape, row: Row, columns = shape.key): Row | undefined {
  return tables[shape.name].find((other) => columns.every((name) => row[name] !== null && other[name] === row[name]));
}

function replaceRows(effects: Effects, { name }: Shape, rows: readonly Row[]): void {
  effects.tables = { ...effects.tables, [name]: rows };
}

/** Adds a row, or puts it in the place of `old`. Unique keys are checked at once, on every database. */
export function put(effects: Effects, shape: Shape, row: Row, old?: Row): Row {
  const others = effects.tables[shape.name].filter((other) => other !== old);
  replaceRows(effects, shape, others);
  if (storedAs(effects, shape, row) || (shape.unique && storedAs(effects, shape, row, [shape.unique]))) {
    effects.faults.add("UNIQUE_VIOLATION");
  }
  replaceRows(effects, shape, [...others, row]);
  // MySQL checks foreign keys row by row, and so refuses a row whose parent comes later in the statement.
  if (effects.family === "mysql" && orphans(effects.tables, shape, [row]).length > 0) {
    effects.tolerated.add("FOREIGN_KEY_VIOLATION");
  }
  return row;
}

export function orphans(tables: Tables, shape: Shape, rows: readonly Row[]): Row[] {
  return shape.references.flatMap(({ columns, to }) => {
    const parents = indexBy(tables[to], shapes[to].key);
    return rows.filter((row) => keyOf(row, columns) && parents(keyOf(row, columns)).length === 0);
  });
}

/** What the end of a statement checks. */
export function checkReferences({ tables, faults }: Effects): void {
  if (allShapes.some((shape) => orphans(tables, shape, tables[shape.name]).length > 0)) {
    faults.add("FOREIGN_KEY_VIOLATION");
  }
}

/** Removes rows for good, with what their foreign keys' actions reach. */
export function remove(effects: Effects, shape: Shape, rows: readonly Row[]): void {
  if (rows.length === 0) return;
  const before = effects.tables;
  const gone = new Set(rows.map((row) => keyOf(row, shape.key)));
  const kept = before[shape.name].filter((row) => !gone.has(keyOf(row, shape.key)));
  replaceRows(effects, shape, kept);
  for (const child of allShapes) {
    for (const { columns, onDelete } of child.references.filter(({ to }) => to === shape.name)) {
      const refers = (row: Row) => gone.has(keyOf(row, columns));
      const children = effects.tables[child.name];
      const action = typeof onDelete === "function" ? onDelete(effects.family) : onDelete;
      if (action === "cascade") remove(effects, child, children.filter(refers));
      else if (action === "set null") {
        const cleared = children.map((row) => (refers(row) ? { ...row, [columns[0]!]: null } : row));
        replaceRows(effects, child, cleared);
      } else if (effects.family === "mysql" && before[child.name].some(refers)) {
        // Row by row again: MySQL may come to the parent before the child that goes with it.
        effects.tolerated.add("FOREIGN_KEY_VIOLATION");
      }
    }
  }
}

/** Sets each row's cells, all of which are computed before any is stored. */
export function change(view: View, shape: Shape, rows: readonly Row[], cellsFor: (row: Row) => Row): Row[] {
  const changed = rows.map((row) => ({ ...row, ...cellsFor(row) }));
  for (const [i, row] of changed.entries()) put(view.effects, shape, row, rows[i]);
  checkReferences(view.effects);
  return changed;
}

/** A delete, soft or not. Gives the rows that it returns. */
export function erase(view: View, shape: Shape, rows: readonly Row[]): readonly Row[] {
  if (hidesDeleted(view)) return change(view, shape, rows, () => ({ deletedAt: "lately" }));
  remove(view.effects, shape, rows);
  checkReferences(view.effects);
  return rows;
}
