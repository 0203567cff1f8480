import type { MatchMode } from "../contracts/dialect.ts";
import { fail } from "../errors.ts";

/** Rewrites a like pattern, given how to write a wildcard and a literal character. */
export const rewritePattern = (
  pattern: string,
  wildcard: (mark: string) => string,
  literal: (character: string) => string,
): string =>
  pattern.replace(/\\(.?)|./gsu, (token, escaped: string | undefined) =>
    escaped === ""
      ? fail("INVALID_VALUE", "A like pattern ends in a backslash. Double it, or use contains() for plain text.")
      : token === "%" || token === "_"
        ? wildcard(token)
        : literal(escaped ?? token),
  );

/** Standard LIKE. It escapes with "!", because the meaning of a backslash depends on the server's settings. */
export function like(
  sql: string,
  mode: MatchMode,
  _: unknown,
  bind: (rewrite: (text: string) => string) => string,
  operator = "like",
): string {
  const literal = (text: string): string => text.replace(/[!%_]/g, "!$&");
  const pattern = bind((text) =>
    mode === "like"
      ? rewritePattern(text, (mark) => mark, literal)
      : (mode === "startsWith" ? "" : "%") + literal(text) + (mode === "endsWith" ? "" : "%"),
  );
  return `(${sql} ${operator} ${pattern} escape '!')`;
}
