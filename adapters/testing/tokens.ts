export interface Token {
  kind: "word" | "name" | "string" | "parameter" | "symbol" | "hint";
  /** A word in lower case, or a symbol. Empty for anything quoted, which therefore never passes for a keyword. */
  key: string;
  /** The token as written, without its quotes. */
  text: string;
  start: number;
  end: number;
  /** How many parentheses enclose it. A parenthesis counts as outside its own pair. */
  depth: number;
}

export interface Syntax {
  /** Sticky. Matches one run of white space or one comment. */
  blank: RegExp;
  /** By opening mark. */
  quotes: Record<string, { kind: "name" | "string"; close: string; backslash?: boolean }>;
  /** Sticky. */
  parameter: RegExp;
  /** Sticky. Matches a comment that the engine reads. */
  hint?: RegExp;
}

const WORD = /[\w$\u0080-\uffff]+/y;

function endOfQuote(sql: string, start: number, { close, backslash }: Syntax["quotes"][string]): number {
  for (let at = start + 1; at < sql.length; at++) {
    if (backslash && sql[at] === "\\") at++;
    else if (sql[at] !== close) continue;
    else if (close !== "]" && sql[at + 1] === close) at++;
    else return at + 1;
  }
  return sql.length;
}

export function tokenize(sql: string, syntax: Syntax): Token[] {
  const tokens: Token[] = [];
  let at = 0;
  let depth = 0;
  const reach = (pattern: RegExp | undefined) => {
    if (!pattern) return 0;
    pattern.lastIndex = at;
    return pattern.test(sql) ? pattern.lastIndex : 0;
  };
  const take = (kind: Token["kind"], end: number) => {
    if (end === 0) return false;
    const quoted = kind === "name" || kind === "string";
    const text = quoted ? sql.slice(at + 1, end - 1) : sql.slice(at, end);
    const key = kind === "word" || kind === "symbol" ? text.toLowerCase() : "";
    if (key === ")") depth--;
    tokens.push({ kind, key, text, start: at, end, depth });
    if (key === "(") depth++;
    at = end;
    return true;
  };
  while (at < sql.length) {
    if (take("hint", reach(syntax.hint))) continue;
    const blank = reach(syntax.blank);
    const quote = syntax.quotes[sql.charAt(at)];
    if (blank) at = blank;
    else if (quote) take(quote.kind, endOfQuote(sql, at, quote));
    else if (!take("parameter", reach(syntax.parameter)) && !take("word", reach(WORD))) take("symbol", at + 1);
  }
  return tokens;
}

/** Whether these words and symbols stand in a row from this position. */
export const follows = (tokens: Token[], at: number, ...keys: string[]): boolean =>
  keys.every((key, offset) => tokens[at + offset]?.key === key);

/** Whether they stand in a row anywhere, other than as the last part of a qualified name. */
export const contains = (tokens: Token[], ...keys: string[]): boolean =>
  tokens.some((token, at) => token.key === keys[0] && follows(tokens, at, ...keys) && tokens[at - 1]?.key !== ".");

const WRITES = ["insert", "replace", "update", "delete"];

/** The position of the word that says what a statement does, past any WITH clause. */
export function verbPosition(tokens: Token[]): number {
  if (tokens[0]?.key !== "with") return 0;
  return tokens.findIndex(({ key, depth }) => depth === 0 && ["select", "values", ...WRITES].includes(key));
}

export const verbOf = (tokens: Token[]): string => tokens[verbPosition(tokens)]?.key ?? "";
export const changesRows = (verb: string): boolean => WRITES.includes(verb);
