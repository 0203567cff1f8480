import { SelvedgeError } from "selvedge";
import { expect } from "vitest";
import type { Family, Parameter, Statement } from "../../core/contracts/dialect.ts";
import type { Connection } from "../../core/contracts/driver.ts";

/** A tag that makes statements as the compiler would for this family. */
export const tag =
  (family: Family) =>
  (pieces: TemplateStringsArray, ...values: Parameter[]): Statement => ({
    sql: pieces.reduce((sql, piece, i) => sql + { sqlite: `?${i}`, postgres: `$${i}`, mysql: "?" }[family] + piece),
    params: values.map((value) => {
      if (family !== "postgres" || value === null) return value;
      return value instanceof Uint8Array ? `\\x${Buffer.from(value).toString("hex")}` : String(value);
    }),
    ...(family === "mysql" && values.length > 0 && { segments: [...pieces] }),
  });

export const plain = (sql: string): Statement => ({ sql, params: [] });

export async function rowsOf(connection: Connection, statement: Statement) {
  return (await connection.execute(statement, { readOnly: true })).rows.map((row) => Array.from(row));
}

/** The first column, as numbers. */
export const numbersOf = async (connection: Connection, sql: string) =>
  (await rowsOf(connection, plain(sql))).map(([cell]) => Number(cell));

export async function failure(work: Promise<unknown> | (() => unknown)): Promise<SelvedgeError> {
  const error = await (async () => (typeof work === "function" ? work() : work))().then(
    () => "no error",
    (error) => error,
  );
  expect(error).toBeInstanceOf(SelvedgeError);
  return error;
}
