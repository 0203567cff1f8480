import type { Statement } from "../../contracts/dialect.ts";
import { fail } from "../../errors.ts";
import { mysql } from "./dialect.ts";

/** For clients without parameters. Values go between the compiler's own pieces of text, which are never searched. */
export function inline({ sql, params, segments }: Statement): string {
  if (params.length === 0) return sql;
  if (segments?.length !== params.length + 1) {
    fail(
      "INVALID_QUERY",
      "This driver needs the text around each value (`segments`). Build the statement with the sql tag.",
    );
  }
  let text = segments[0] as string;
  for (const [i, value] of params.entries()) {
    // Without a space a value could fuse with its neighbour: `limit?`, `x?`, or two strings into one.
    text += `${/[\w$'@.\u0080-\uffff]$/.test(segments[i] || "'") ? " " : ""}${mysql.literal(value)}`;
    const next = segments[i + 1] as string;
    text += /^[\w$'.\u0080-\uffff]/.test(next) ? ` ${next}` : next;
  }
  return text;
}

const comments = /^(?:\s|\/\*.*?\*\/|(?:--|#)[^\n]*\n)+/s;
const endsTransaction =
  /^((create|drop)\b(?!\s+temporary\b)|(alter|rename|truncate|analyze|optimize|repair|lock|begin|start|commit)\b|rollback\b(?!\s+(work\s+)?to\b))/i;

export function refuseToEndTransaction({ sql }: Statement): void {
  if (endsTransaction.test(sql.replace(comments, ""))) {
    fail("UNSUPPORTED", "On MySQL this statement would end the transaction or batch around it. Run it on its own.");
  }
}
