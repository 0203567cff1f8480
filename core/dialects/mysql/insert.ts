import type { WriteResult } from "../../compile/change.ts";
import { type InsertRows, isPlain } from "../../compile/insert-rows.ts";
import type { InsertNode } from "../../compile/nodes.ts";
import type { RawRow } from "../../compile/shape.ts";
import { Param } from "../../contracts/param.ts";
import { type Context, IN_SNAPSHOT, IN_TRANSACTION, type Plan, type Template } from "../../contracts/plan.ts";
import { fail } from "../../errors.ts";
import { condition, Expression } from "../../expression/expression.ts";
import { junction } from "../../expression/logic.ts";
import { integerType } from "../../expression/scalar-types.ts";
import type { Column } from "../../schema/source.ts";
import { answer, counted, keyOf, LOCK, readBack, refuse, rowsOf } from "./read-back.ts";

/** Rows are put back in the order given with a CASE, whose cost grows with the square of this. */
const ORDERED_ROWS = 1000;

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

export function emulateInsert(context: Context, node: InsertNode, grid: InsertRows, plain: Plan<WriteResult>): Plan {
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
  const all = (rows: RawRow[]): unknown =>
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
      const text = (row: RawRow): string => JSON.stringify(keyOf(row, key.length));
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
