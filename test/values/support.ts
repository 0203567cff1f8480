import { type AnyTable, type Database, database, SelvedgeError } from "selvedge";
import { autoMigrate } from "selvedge/migrate";
import { beforeAll, beforeEach, expect } from "vitest";
import type { Target } from "../support/databases.ts";

/** A database that has these tables, empty before each test. List parents before their children. */
export function withTables(target: Target, tables: readonly AnyTable[]): { readonly db: Database<any> } {
  const held = {} as { db: Database<any> };
  beforeAll(async () => {
    held.db = database(target.driver);
    await autoMigrate(held.db, tables);
  });
  beforeEach(async () => {
    for (const table of tables.toReversed()) await held.db.delete(table).allRows();
  });
  return held;
}

/** The error that building or running a query ends in. */
export async function failure(run: () => unknown): Promise<SelvedgeError> {
  try {
    await run();
  } catch (error) {
    if (error instanceof SelvedgeError) return error;
    throw error;
  }
  return expect.unreachable("Expected a SelvedgeError");
}

export const codeOf = async (run: () => unknown) => (await failure(run)).code;

/** The code of a refusal that sends nothing. */
export async function refusal(target: Target, run: () => unknown) {
  const before = target.requests;
  const error = await failure(run);
  expect(target.requests).toBe(before);
  return error.code;
}

export const range = (length: number, first = 1) => Array.from({ length }, (_, i) => first + i);
