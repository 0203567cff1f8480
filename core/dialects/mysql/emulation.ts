import { type Assignment, checkExpected, type WriteResult, writeAssignment } from "../../compile/change.ts";
import type { Emulation } from "../../compile/extras.ts";
import type { ChangeNode, FilteredNode, InsertNode, SelectNode } from "../../compile/nodes.ts";
import { mapPlan } from "../../compile/plan.ts";
import { planNative } from "../../compile/plan-filtered.ts";
import { type InsertRows, isPlain } from "../../compile/plan-insert.ts";
import { emptySelect, planSelect } from "../../compile/plan-select.ts";
import { type Cells, readRows, returningShape } from "../../compile/shape.ts";
import { StatementWriter } from "../../compile/statement-writer.ts";
import type { Result } from "../../contracts/driver.ts";
import { Param } from "../../contracts/param.ts";
import {
  type Context,
  IN_SNAPSHOT,
  IN_TRANSACTION,
  type Operation,
  type Plan,
  type Template,
} from "../../contracts/plan.ts";
import type { Writer } from "../../contracts/writer.ts";
import { fail } from "../../errors.ts";
import { condition, Expression } from "../../expression/expression.ts";
import { junction } from "../../expression/logic.ts";
import { integerType } from "../../expression/scalar-types.ts";
import { type Column, expose, type Source } from "../../schema/source.ts";

/** Rows are put back in the order given with a CASE, whose cost grows with the square of this. */
const ORDERED_ROWS = 1000;
const LOCK = { share: false };

const refuse = (what: string, remedy: string): never => fail("UNSUPPORTED", `MySQL cannot ${what}. ${remedy}.`);

/** MySQL assigns from left to right, so a column must be read by all that need its old value before it is set. */
function assignments(w: Writer, given: readonly Assignment[]): string {
  let waiting = given.map((assignment) => {
    const reads = new Set<string>();
    return {
      name: assignment[0].name,
      reads,
      sql: w.within({ reads, rewrites: true }, () => writeAssignment(w, assignment)),
    };
  });
  const ordered: string[] = [];
  while (waiting.length) {
    const ready = waiting.filter((one) => !waiting.some((other) => other !== one && other.reads.has(one.name)));
    if (!ready.length) refuse("set columns from each other's old values", "Read the row first, and set the values");
    ordered.push(...ready.map((one) => one.sql));
    waiting = waiting.filter((one) => !ready.includes(one));
  }
  return ordered.join(", ");
}

/** ON DUPLICATE KEY fires for any unique key, so a clash on another one than the target is made to fail. */
function conflict(
  w: Writer,
  target: readonly Column[],
  set: readonly Assignment[] | undefined,
  allowed: string,
): string {
  const same = target.map((column) => `${w.write(column)} = values(${w.dialect.quote(column.name)})`);
  const first = target[0] as Column;
  const check = w.dialect.assert(`(${[...same, allowed].filter(Boolean).join(" and ")})`, "'selvedge:unique'");
  const guard = `${w.dialect.quote(first.name)} = if(${check}, ${w.write(first)}, ${w.write(first)})`;
  return ` on duplicate key update ${guard}${set ? `, ${assignments(w, set)}` : ""}`;
}

/** Selects what the write returns, then its key. The table's row filters are left out: the write has applied them. */
function readBack(context: Context, node: ChangeNode, key: readonly Column[], change: Partial<SelectNode>): Template {
  const { outputs, root } = returningShape(node.returning ?? expose<Source>(node.source));
  const shape = { root, outputs: node.returning ? [...outputs, ...key] : key };
  const from = { ...node.source, table: undefined, derive: (w: Writer) => w.dialect.quote(node.table.name) };
  return planSelect(context, { ...emptySelect(undefined, from), ...change }, shape).statements[0] as Template;
}

const keyOf = (cells: Cells, length: number): unknown[] => Array.from(cells).slice(-length);
const rowsOf = (results: readonly Result[]): Cells[] => results.flatMap((result) => result.rows);

function answer(node: ChangeNode, operation: Operation, rows: readonly Cells[]): unknown {
  checkExpected(node, operation, rows.length);
  return node.returning ? readRows(returningShape(node.returning).root, rows, "mysql") : { rowCount: rows.length };
}

/** A plan that has no `returning`, with its row count checked before its transaction commits. */
function counted(plain: Plan, node: ChangeNode, count?: number): Plan {
  const plan = mapPlan(plain as Plan<WriteResult>, ({ rowCount }) => {
    checkExpected(node, plain.operation, count ?? rowCount);
    return { rowCount: count ?? rowCount };
  });
  return { ...plan, course: node.expected === undefined ? plain.course : IN_TRANSACTION };
}

/** Selects the rows of an insert by the values that it gave for a key, in the order given. */
function findByKey(
  context: Context,
  node: InsertNode,
  { columns, cells }: InsertRows,
  key: readonly Column[],
): Template[] {
  // A locking read sees the latest version of a row that an upsert left as it was.
  const lock = node.conflict?.set ? LOCK : undefined;
  const statements: Template[] = [];
  for (let start = 0; start < cells.length; start += ORDERED_ROWS) {
    const matches = cells.slice(start, start + ORDERED_ROWS).map((row) =>
      condition((w) => {
        const equal = key.map(
          (column) => `${w.write(column)} = ${w.value(row[columns.indexOf(column)], column.type, column.owner, true)}`,
        );
        return `(${equal.join(" and ")})`;
      }),
    );
    const position = new Expression(integerType, (w) => {
      return `(case ${matches.map((match, i) => `when ${w.write(match)} then ${i}`).join(" ")} end)`;
    });
    const orderBy = matches.length > 1 ? [position.asc()] : [];
    statements.push(readBack(context, node, key, { where: [junction(" or ", matches)], orderBy, lock }));
  }
  return statements;
}

function insert(context: Context, node: InsertNode, grid: InsertRows, plain: Plan<WriteResult>): Plan {
  const { table, conflict: clash, returning, select } = node;
  const { columns, cells } = grid;
  if (select && (clash || returning)) {
    refuse("tell which rows an insert from a select wrote", "Select the rows first, and pass them to values()");
  }
  // An updated row counts twice in MySQL's own figure.
  if (!returning && (!clash || clash.set)) return counted(plain, node, clash && cells.length);

  const known = (column: Column): boolean => {
    const index = columns.indexOf(column);
    // A parameter can turn out to be NULL, which finds no row. As a conflict key it is then refused.
    const sure = (cell: unknown): boolean =>
      cell instanceof Param ? !!(clash || column.config.notNull) : isPlain(cell);
    return cells.every((row) => sure(row[index]));
  };
  const around = (before: Template[], after: Template[], finish: Plan["finish"]): Plan => ({
    ...plain,
    statements: [...before, ...plain.statements, ...after],
    main: before.length,
    course: IN_TRANSACTION,
    finish,
  });
  const all = (rows: Cells[]): unknown =>
    rows.length === cells.length
      ? answer(node, "insert", rows)
      : fail("CONFLICT", "MySQL could not tell the inserted rows from others, so nothing was changed. Try again.");

  const key = clash
    ? clash.target.every(known)
      ? clash.target
      : undefined
    : table.uniqueKeys.find((k) => k.every(known));
  if (key) {
    const find = findByKey(context, node, grid, key);
    if (!clash || clash.set) {
      const set = typeof clash?.set === "object" ? clash.set : {};
      if (key.some((column) => Object.hasOwn(set, column.key) && set[column.key] !== undefined)) {
        refuse("return the rows of an upsert that changes its conflict key", "Leave out returning()");
      }
      return around([], find, (results) => all(rowsOf(results.slice(-find.length))));
    }
    // Both reads see one snapshot, so they differ by just the rows that this transaction inserted.
    const plan = around(find, find, (results) => {
      const text = (row: Cells): string => JSON.stringify(keyOf(row, key.length));
      const existing = new Set(rowsOf(results.slice(0, find.length)).map(text));
      return answer(
        node,
        "insert",
        rowsOf(results.slice(-find.length)).filter((row) => !existing.has(text(row))),
      );
    });
    return { ...plan, course: IN_SNAPSHOT };
  }

  const counter = table.columns.find((column) => column.config.autoIncrement);
  if (clash || !counter || columns.some((c, i) => c === counter && cells.some((row) => row[i] !== undefined))) {
    return refuse(
      "tell which rows this insert wrote",
      `Give every row a plain value for ${clash ? "the conflict key" : "a unique key, or none an auto-increment id"}`,
    );
  }
  // Generated ids need not be contiguous. From a snapshot taken before, every id from the first on is one of ours.
  const snapshot =
    cells.length > 1 ? [readBack(context, { ...node, returning: undefined }, [counter], { limit: 1 })] : [];
  return around(snapshot, [], async (results, send) => {
    const first = BigInt(results[snapshot.length]?.insertId ?? 0);
    const where = [condition((w) => `(${w.write(counter)} ${snapshot.length ? ">=" : "="} ${w.bind(first)})`)];
    return all(rowsOf(await send([readBack(context, node, [counter], { where, orderBy: [counter.asc()] })])));
  });
}

function change(context: Context, node: FilteredNode, operation: Operation): Plan {
  const { table, set, returning } = node;
  const native = (where: FilteredNode["where"]): Plan =>
    planNative(context, { ...node, where, returning: undefined, expected: undefined }, operation);
  const plain = native(node.where);
  if (!returning) return counted(plain, node);

  const key = table.primaryKey;
  if (!key.length || key.some((column) => set && Object.hasOwn(set, column.key) && set[column.key] !== undefined)) {
    refuse("return changed rows without a primary key that stays the same", "Leave out returning()");
  }
  // The rows are locked and read first; then just those are changed.
  const visible = [
    ...node.where,
    ...(new StatementWriter(context).filters(node.source, node.withDeleted) as Expression[]),
  ];
  return {
    ...plain,
    statements: [
      readBack(context, set ? { ...node, returning: undefined } : node, key, { where: visible, lock: LOCK }),
    ],
    course: IN_TRANSACTION,
    async finish(results, send) {
      const found = rowsOf(results);
      checkExpected(node, operation, found.length);
      if (!found.length) return [];
      const where = [
        condition((w) => {
          const tuple = (row: Cells): string =>
            `(${keyOf(row, key.length).map((raw, i) => writeRaw(w, key[i] as Column, raw))})`;
          return `((${w.list(key)}) in (${found.map(tuple)}))`;
        }),
      ];
      const after = set ? [readBack(context, node, key, { where, lock: LOCK })] : [];
      const written = await send([...native(where).statements, ...after]);
      return answer(node, operation, set ? rowsOf(written.slice(-1)) : found);
    },
  };
}

/** A cell as it was read, which keeps what decoding would drop, such as microseconds. */
function writeRaw(w: Writer, { type }: Column, raw: unknown): string {
  const whole = type.kind === "integer" || type.kind === "bigint";
  return w.dialect.typed(w.bind(whole ? BigInt(raw as string) : (raw as string | Uint8Array)), type, true);
}

export const mysqlEmulation: Emulation = { assignments, conflict, counted, insert, change };
