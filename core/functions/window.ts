import { checkCount } from "../compile/write-select.ts";
import type { DataType } from "../contracts/data-type.ts";
import type { Ref } from "../contracts/param.ts";
import type { Writer } from "../contracts/writer.ts";
import { fail } from "../errors.ts";
import { checkExpression, type Expression, type Order, toOrder } from "../expression/expression.ts";
import { integerType } from "../expression/scalar-types.ts";
import { byFamily, checkAcrossRows, computed, toWhole } from "./operands.ts";

/** The rows that a window function looks at. */
export interface Window {
  readonly partitionBy?: Expression | readonly Expression[] | undefined;
  readonly orderBy?: Expression | Order | readonly (Expression | Order)[] | undefined;
  /** The first and last row, counted from the current one: `[-2, 0]`, or `[-Infinity, Infinity]` for all. */
  readonly rows?: readonly [first: number, last: number] | undefined;
}

/** A function that has a value once it is given its window. */
export interface WindowFunction<T, R extends Ref> {
  /** Computes it for each row, over the rows of its partition; with an order, over those up to that row. */
  over(window?: Window): Expression<T, R>;
}

const edge = (offset: number): string =>
  offset === 0
    ? "current row"
    : `${Math.abs(offset) === Infinity ? "unbounded" : checkCount(Math.abs(offset), "A window's rows")} ${offset < 0 ? "preceding" : "following"}`;

/** Gives a writer of the OVER clause. */
export function overClause({ partitionBy = [], orderBy = [], rows }: Window = {}): (writer: Writer) => string {
  const partitions = [partitionBy].flat().map((expression) => checkExpression(expression, "partitionBy"));
  const order = [orderBy].flat().map(toOrder);
  if (rows && !(rows[0] <= rows[1] && rows[0] < Infinity && rows[1] > -Infinity)) {
    fail("INVALID_QUERY", "A window's rows are [first, last], and the first cannot come after the last.");
  }
  const frame = rows && `rows between ${edge(rows[0])} and ${edge(rows[1])}`;
  return (w) => {
    checkAcrossRows(w);
    w.windowed = true;
    const clauses = [
      partitions.length && `partition by ${w.list(partitions)}`,
      order.length && `order by ${w.order(order)}`,
      frame,
    ];
    return ` over (${clauses.filter(Boolean).join(" ")})`;
  };
}

function windowed(type: DataType, call: (writer: Writer) => string, framed = false): WindowFunction<never, never> {
  return {
    over(window) {
      if (window?.rows && !framed) fail("INVALID_QUERY", "This window function takes no rows. Leave them out.");
      const over = overClause(window);
      return computed(type, (w) => `${call(w)}${over(w)}`);
    },
  };
}

/** MySQL's ranks are unsigned, so subtracting from one could fail. */
const ranking = (call: string): WindowFunction<number, never> => ({
  over(window) {
    const rank = windowed(integerType, () => call).over(window);
    return computed(integerType, (w) => {
      const sql = w.write(rank);
      return byFamily(w, { sqlite: sql, postgres: sql, mysql: toWhole(w, sql) });
    });
  },
});

/**
 * The row's number in its partition, from 1.
 *
 * @example
 * db.select({ n: rowNumber().over({ partitionBy: posts.authorId, orderBy: posts.id }) }).from(posts);
 */
export const rowNumber = (): WindowFunction<number, never> => ranking("row_number()");

/**
 * The row's rank: ties share one, and leave a gap.
 *
 * @example
 * db.select({ place: rank().over({ orderBy: accounts.balance.desc() }) }).from(accounts);
 */
export const rank = (): WindowFunction<number, never> => ranking("rank()");

/**
 * The row's rank: ties share one, and leave no gap.
 *
 * @example
 * db.select({ place: denseRank().over({ orderBy: accounts.balance.desc() }) }).from(accounts);
 */
export const denseRank = (): WindowFunction<number, never> => ranking("dense_rank()");

/**
 * Which of this many equal groups the row is in, from 1.
 *
 * @example
 * db.select({ quartile: ntile(4).over({ orderBy: accounts.balance }) }).from(accounts);
 */
export const ntile = (groups: number): WindowFunction<number, never> =>
  ranking(`ntile(${checkCount(groups - 1, "ntile(), less one,") + 1})`);

function fromRow(name: string, value: Expression, distance?: number): WindowFunction<never, never> {
  const rest = distance === undefined ? "" : `, ${checkCount(distance, `${name}()`)}`;
  return windowed(checkExpression(value, name).type, (w) => `${name}(${w.write(value)}${rest})`, !rest);
}

/**
 * The value in an earlier row, or NULL.
 *
 * @example
 * db.select({ before: lag(posts.id).over({ orderBy: posts.id }) }).from(posts);
 */
export const lag = <T, R extends Ref>(value: Expression<T, R>, distance = 1): WindowFunction<T | null, R> =>
  fromRow("lag", value, distance);

/**
 * The value in a later row, or NULL.
 *
 * @example
 * db.select({ after: lead(posts.id).over({ orderBy: posts.id }) }).from(posts);
 */
export const lead = <T, R extends Ref>(value: Expression<T, R>, distance = 1): WindowFunction<T | null, R> =>
  fromRow("lead", value, distance);

/**
 * The value in the window's first row.
 *
 * @example
 * db.select({ first: firstValue(posts.title).over({ partitionBy: posts.authorId, orderBy: posts.id }) }).from(posts);
 */
export const firstValue = <T, R extends Ref>(value: Expression<T, R>): WindowFunction<T | null, R> =>
  fromRow("first_value", value);

/**
 * The value in the window's last row. With an order, give `rows` to look past the current one.
 *
 * @example
 * db.select({ last: lastValue(posts.title).over({ orderBy: posts.id, rows: [0, Infinity] }) }).from(posts);
 */
export const lastValue = <T, R extends Ref>(value: Expression<T, R>): WindowFunction<T | null, R> =>
  fromRow("last_value", value);
