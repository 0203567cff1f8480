import { type Token, tokenize, verbOf, verbPosition } from "../tokens.ts";

export interface Statement {
  sql: string;
  /** Without hints and without a final semicolon. */
  tokens: Token[];
  hints: string;
  verb: string;
}

// The inside of /*! ... */ is code, so only its opening is blank.
const BLANK = /[ \t-\r]+|#[^\n]*|--(?![^\0- ])[^\n]*|\/\*M?!\d*|\/\*[\s\S]*?(?:\*\/|$)/y;

/** Where a string ends depends on the session's sql_mode. */
export function parse(sql: string, sqlMode: string): Statement {
  const backslash = !sqlMode.includes("NO_BACKSLASH_ESCAPES");
  const all = tokenize(sql, {
    blank: BLANK,
    hint: /\/\*\+[\s\S]*?\*\//y,
    parameter: /@[\w$.]+/y,
    quotes: {
      "'": { kind: "string", close: "'", backslash },
      '"': sqlMode.includes("ANSI") ? { kind: "name", close: '"' } : { kind: "string", close: '"', backslash },
      "`": { kind: "name", close: "`" },
    },
  });
  const tokens = all.filter(({ kind }) => kind !== "hint");
  while (tokens.at(-1)?.key === ";") tokens.pop();
  const hints = all.flatMap(({ kind, text }) => (kind === "hint" ? text : [])).join();
  return { sql, tokens, hints, verb: verbOf(tokens) };
}

const BEFORE_TABLE = ["low_priority", "high_priority", "delayed", "quick", "ignore", "into", "from", "table"];

/** The table that an INSERT, UPDATE, DELETE or ALTER names first. */
export function targetOf({ tokens }: Statement): string | undefined {
  let at = verbPosition(tokens) + 1;
  while (BEFORE_TABLE.includes(tokens[at]?.key ?? "")) at++;
  return tokens[tokens[at + 1]?.key === "." ? at + 2 : at]?.text.replaceAll("``", "`");
}
