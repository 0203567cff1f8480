import type { Statement } from "../../core/contracts/dialect.ts";
import { MYSQL_COLLATION } from "../../core/dialects/mysql/dialect.ts";
import { inline } from "../../core/dialects/mysql/text.ts";
import { endOfComment, endOfQuote } from "../../core/dialects/scan.ts";
import { fail } from "../../core/errors.ts";

/** What the driver asks of a server, once. */
export interface ServerFacts {
  readonly mariadb: boolean;
  readonly backslashEscapes: boolean;
  /** Strict, in autocommit and with no limit on rows, so that a session needs no settings. */
  readonly ready: boolean;
  readonly packetBytes: number;
}

export interface Text {
  readonly sql: string;
  /** It gives just one result, so it can be sent together with others. */
  readonly joinable: boolean;
  readonly leavesState: boolean;
}

const OPENING = /['"`#]|--(?![^\0- ])|\/\*(?!M?!)/g;

/** The SQL with blanks in place of what its quotes and comments hold. */
function codeOf(sql: string, { backslashEscapes }: ServerFacts): string {
  let code = "";
  OPENING.lastIndex = 0;
  for (let found = OPENING.exec(sql); found; found = OPENING.exec(sql)) {
    const { 0: mark, index } = found;
    const quoted = "'\"`".includes(mark);
    const end = quoted
      ? endOfQuote(sql, index, backslashEscapes && mark !== "`" ? () => {} : undefined)
      : mark === "/*"
        ? endOfComment(sql, index, false)
        : sql.indexOf("\n", index) + 1 || sql.length;
    // Left open, it would take in the next statement, and turn that one's values into SQL.
    if (!end) fail("INVALID_QUERY", "A quote or a comment in the SQL is never closed. Close it.");
    code += sql.slice(code.length, index) + (quoted ? mark : "").padEnd(end - index);
    OPENING.lastIndex = end;
  }
  return code + sql.slice(code.length);
}

const ON_MARIADB: Record<string, string> = {
  [MYSQL_COLLATION]: "utf8mb4_nopad_bin",
  utf8mb4_0900_ai_ci: "utf8mb4_unicode_520_nopad_ci",
  for: "lock in share mode",
};

/** Spells as MariaDB does, and lifts two limits at which it would cut an answer short with only a warning. */
function forMariadb(sql: string, code: string): string {
  let text = "";
  let copied = 0;
  for (const { 0: words, index } of code.matchAll(/\b(utf8mb4_0900_(bin|ai_ci)|for\s+share)\b/gi)) {
    text += sql.slice(copied, index) + ON_MARIADB[words.toLowerCase().replace(/\s.*/s, "")];
    copied = index + words.length;
  }
  text += sql.slice(copied);
  const lifted = [
    /\bwith\s+recursive\b/i.test(code) && "max_recursive_iterations = 4294967295",
    /\b(json_(array|object)agg|group_concat)\b/i.test(code) && "group_concat_max_len = 1073741824",
  ].filter(Boolean);
  return lifted.length && QUERY.test(code) ? `set statement ${lifted} for ${text}` : text;
}

const QUERY = /^\s*(\(|(select|insert|update|delete|replace|with)\b)/i;
const CONTROL = /^\s*(start\s+transaction|commit|rollback|savepoint|release)\b/i;
const HAS_BODY = /^\s*(\/\*!\d*\s*)?create\b[^(;]*?\b(trigger|procedure|function|event)\b/i;
const LEAVES_STATE = /^\s*(\/\*!\d*\s*)?(set|use|lock|prepare|call|xa|handler)\b|\b(temporary|get_lock)\b|(?<!@)@\w/i;

export function textOf(statement: Statement, facts: ServerFacts): Text {
  const whole = inline(statement);
  let code = codeOf(whole, facts);
  let end = code.length;
  while (end > 0 && " \t\r\n;".includes(code[end - 1] as string)) end--;
  const last = code.indexOf(";", end);
  if (last >= 0) code = code.slice(0, last);
  if (code.includes(";") && !HAS_BODY.test(code)) {
    fail("INVALID_QUERY", "MySQL runs one statement at a time. Send several as a batch.");
  }
  const sql = whole.slice(0, code.length);
  const control = CONTROL.test(code) || /^set transaction isolation/.test(code);
  return {
    sql: facts.mariadb ? forMariadb(sql, code) : sql,
    joinable: control || QUERY.test(code),
    leavesState: !control && LEAVES_STATE.test(code),
  };
}
