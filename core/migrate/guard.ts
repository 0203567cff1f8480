import { hasCode } from "../errors.ts";

/**
 * Why a generated guard stopped a migration, if that is what failed. Plain SQL on MySQL can fail only as an overflow,
 * so the reason is read from the statement.
 */
export function guardMessage(statement: unknown, error: unknown): string | undefined {
  if (typeof statement !== "string" || !statement.endsWith(" as guard") || !hasCode(error, "INVALID_VALUE")) return;
  return /^select \(length\('((?:[^']|'')*)'\)/.exec(statement)?.[1]?.replaceAll("''", "'").concat(".");
}
