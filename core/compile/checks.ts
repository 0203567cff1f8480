import type { Operation } from "../contracts/plan.ts";
import type { Writer } from "../contracts/writer.ts";
import { SelvedgeError } from "../errors.ts";
import type { ChangeNode } from "./nodes.ts";

// A check that must undo a batch runs in the database, which fails the statement with a mark that names it.

/** A condition that fails the statement unless `count` is as expected. The mark says which query of its batch it is. */
export function writeCountCheck(
  w: Writer,
  mark: string,
  count: string,
  expected: number,
  holds = `${count} = ${expected}`,
): string {
  const position = w.slot((run) => `${run.position ?? 0}`);
  return w.dialect.assert(holds, `'selvedge:${mark}:' || ${position} || ':${expected}:' || ${count}`);
}

export const noRow = (): SelvedgeError =>
  new SelvedgeError("NOT_FOUND", "The query found no row. If that can happen, use first().");

export const severalRows = (): SelvedgeError =>
  new SelvedgeError("TOO_MANY_ROWS", "The query found more than one row. Narrow its filter, or use first().");

/** For a relation to one row that has `count` of them. */
export const notOneRelated = (count: number, name = "related row"): SelvedgeError =>
  count
    ? new SelvedgeError("TOO_MANY_ROWS", `A row has more than one ${name}. Use hasMany(), or an order and limit(1).`)
    : new SelvedgeError("NOT_FOUND", `A row has no ${name}. If that can happen, drop required().`);

export const countMismatch = (what: string, expected: unknown, count: unknown, table?: string): SelvedgeError =>
  new SelvedgeError(
    "ROW_COUNT_MISMATCH",
    `The ${what} affected ${count} rows instead of ${expected}, so nothing was changed. Check its filter, or read again and retry.`,
    { table },
  );

export function checkExpected({ expected, table }: ChangeNode, operation: Operation, count: number): void {
  if (expected !== undefined && expected !== count) {
    throw countMismatch(`${operation} on "${table.name}"`, expected, count, table.name);
  }
}
