import { type AnyTable, type Database, database } from "selvedge";
import { autoMigrate } from "selvedge/migrate";
import { beforeAll, expect } from "vitest";
import type { Target } from "./databases.ts";

/** A database on the target with these tables and rows, ready once the block's tests start. */
export function seeded(
  target: Target,
  tables: readonly (readonly [AnyTable, rows: readonly any[]])[],
): { db: Database } {
  const state = {} as { db: Database };
  beforeAll(async () => {
    state.db = database(target.driver);
    await autoMigrate(
      state.db,
      tables.map(([table]) => table),
    );
    for (const [table, rows] of tables) await state.db.insert(table).values(rows);
  });
  return state;
}

/** Expects a failure with this code, whether the query throws when it is built or when it runs. */
export async function expectCode(code: string, run: () => unknown, message?: RegExp): Promise<void> {
  const error: any = await (async () => run())().then(
    () => undefined,
    (thrown) => thrown,
  );
  expect(error?.code, error?.message).toBe(code);
  if (message) expect(error.message).toMatch(message);
}

/** Expects a failure with this code before anything is sent. */
export async function expectRefusal(target: Target, code: string, run: () => unknown, message?: RegExp): Promise<void> {
  const before = target.requests;
  await expectCode(code, run, message);
  expect(target.requests).toBe(before);
}
