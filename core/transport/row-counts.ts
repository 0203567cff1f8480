import type { RowCounts } from "../contracts/driver.ts";

/** The counts in D1's `meta` or in a libSQL server's result, which name them alike. */
export function reportedRows(report: unknown): RowCounts | undefined {
  const { rows_read: rowsRead, rows_written: rowsWritten } = (report ?? {}) as Record<string, unknown>;
  return typeof rowsRead === "number" && typeof rowsWritten === "number" ? { rowsRead, rowsWritten } : undefined;
}
