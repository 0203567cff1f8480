import { hasCode } from "../../errors.ts";

/** The message of a guard that fails as a check, whose name is that message. `mark` tells a guard's SQL. */
export function checkGuardMessage(statements: readonly string[], error: unknown, mark: string): string | undefined {
  const name = hasCode(error, "CHECK_VIOLATION") && error.constraint;
  const holdsIt = (sql: string): boolean => !!name && (sql.includes(name) || sql.includes(name.replaceAll("'", "''")));
  return name && statements.some((sql) => sql.includes(mark) && holdsIt(sql)) ? `${name}.` : undefined;
}
