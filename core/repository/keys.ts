import type { Cells } from "../compile/nodes.ts";
import type { Family } from "../contracts/dialect.ts";
import { fail } from "../errors.ts";
import { Expression } from "../expression/expression.ts";
import { junction } from "../expression/logic.ts";
import type { Column, TableSchema } from "../schema/source.ts";
import { hex } from "../text.ts";

/** The columns of one unique key, each with its value. */
export type Identity = ReadonlyMap<Column, unknown>;

export const isRecord = (value: unknown): value is Cells =>
  typeof value === "object" && value !== null && !Array.isArray(value);

export const cellOf = (row: Cells, { key }: Column): unknown => (Object.hasOwn(row, key) ? row[key] : undefined);

const names = (key: readonly Column[]): string => `{ ${key.map((column) => column.key).join(", ")} }`;

function identify(table: TableSchema, key: readonly Column[], read: (column: Column) => unknown): Identity {
  return new Map(
    key.map((column) => {
      const value = read(column);
      // An expression could match every row.
      if (value === undefined || value === null || value instanceof Expression) {
        fail(
          "INVALID_QUERY",
          `This key of "${table.name}" has no value for "${column.key}". Pass a plain one.`,
          column.owner,
        );
      }
      return [column, value];
    }),
  );
}

/** A lone key is always a value, so that an object from a request can never choose another column. */
export function byPrimaryKey(table: TableSchema, given: unknown): Identity {
  const key = table.primaryKey;
  if (key.length === 1) return identify(table, key, () => given);
  return isRecord(given)
    ? identify(table, key, (column) => cellOf(given, column))
    : fail("INVALID_QUERY", `The key of "${table.name}" has several columns. Pass ${names(key)}.`);
}

export function byUniqueKey(table: TableSchema, given: unknown): Identity {
  const row = isRecord(given) ? given : {};
  const { length } = Object.keys(row);
  const key = table.uniqueKeys.find((one) => one.length === length && one.every(({ key }) => Object.hasOwn(row, key)));
  return key
    ? identify(table, key, (column) => row[column.key])
    : fail(
        "INVALID_QUERY",
        `This is no unique key of "${table.name}". Pass ${table.uniqueKeys.map(names).join(" or ")}.`,
      );
}

export const matching = (identity: Identity): ReturnType<typeof junction> =>
  junction(
    " and ",
    Array.from(identity, ([column, value]) => column.eq(value as never)),
  );

/** Equal for two values exactly when they would be stored alike. Unlike the value, it cannot be changed in place. */
export function storedForm({ type }: Column, value: unknown, family: Family): unknown {
  if (value === undefined || value === null) return value;
  try {
    const stored = type.encode(value, family);
    // Marked, so that a refused value such as 1 is not taken for the stored form of true.
    if (stored !== undefined) return `\0${stored instanceof Uint8Array ? hex(stored) : stored}`;
  } catch {
    // The write that sends such a value refuses it, with the column's name.
  }
  return value;
}
