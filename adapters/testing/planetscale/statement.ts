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

const CLAUSES = [
  "select",
  "update",
  "set",
  "from",
  "where",
  "group",
  "having",
  "window",
  "order",
  "limit",
  "for",
  "lock",
];

/** What follows a clause's first word, up to the next clause. `tokens` are those of one statement or select. */
export function clauseOf(tokens: Token[], word: string): Token[] {
  const opens = ({ key, depth }: Token, at: number) =>
    depth === tokens[0]?.depth && CLAUSES.includes(key) && !(tokens[at - 1]?.key === ".");
  const start = tokens.findIndex((token, at) => token.key === word && opens(token, at));
  if (start < 0) return [];
  const end = tokens.findIndex((token, at) => at > start && opens(token, at));
  return tokens.slice(start + 1, end < 0 ? undefined : end);
}

/** Cuts a list at its own commas. */
export function itemsOf(list: Token[]): Token[][] {
  const items: Token[][] = list.length > 0 ? [[]] : [];
  for (const token of list) {
    if (token.key === "," && token.depth === list[0]?.depth) items.push([]);
    else items.at(-1)?.push(token);
  }
  return items;
}

/** The values that an UPDATE or an upsert assigns, by column in lower case. */
export function assignmentsOf({ tokens, verb }: Statement): Map<string, Token[]> {
  const assigned = new Map<string, Token[]>();
  for (const item of itemsOf(clauseOf(tokens, verb === "update" ? "set" : "update"))) {
    const equals = item.findIndex(({ key }) => key === "=");
    assigned.set(item[equals - 1]?.text.replaceAll("``", "`").toLowerCase() ?? "", item.slice(equals + 1));
  }
  return assigned;
}

export const textOf = ({ sql }: Statement, tokens: Token[]): string =>
  sql.slice(tokens[0]?.start ?? 0, tokens.at(-1)?.end ?? 0);
