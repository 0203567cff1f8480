import type { BeginOptions } from "../contracts/driver.ts";
import { fail } from "../errors.ts";

/** The words `isolation level …` for a transaction that asks for one. They become SQL, so they are checked. */
export function isolationClause({ isolation }: BeginOptions): string {
  if (isolation === undefined) return "";
  if (/^(read (un)?committed|repeatable read|serializable)$/.test(isolation)) return ` isolation level ${isolation}`;
  return fail(
    "INVALID_QUERY",
    'isolation must be "read uncommitted", "read committed", "repeatable read" or "serializable".',
  );
}
