import type { Family } from "../contracts/dialect.ts";
import { DOLLAR_TAG, endOfComment, endOfQuote, matchAt, WORD } from "../dialects/scan.ts";

export interface Token {
  /** A word in lower case, or a symbol. Empty for anything quoted. */
  readonly key: string;
  /** A word or a quoted name, as the database reads it. */
  readonly name?: string;
}

interface Syntax {
  readonly blank: RegExp;
  readonly nameQuotes: string;
  /** Matches where a string opens in which a backslash escapes. */
  readonly escaping?: RegExp;
  readonly dollarQuotes?: boolean;
  readonly nestedComments?: boolean;
}

const SYNTAX: Record<Family, Syntax> = {
  sqlite: { blank: /\s+|--[^\n]*/y, nameQuotes: '"`[' },
  postgres: {
    blank: /\s+|--[^\n\r]*/y,
    nameQuotes: '"',
    escaping: /(?<=\be)'/iy,
    dollarQuotes: true,
    nestedComments: true,
  },
  mysql: { blank: /\s+|(--\s|#)[^\n]*/y, nameQuotes: "`", escaping: /["']/y },
};

/** A statement without its comments and the contents of its strings. */
export function tokenize(sql: string, family: Family): Token[] {
  const { blank, nameQuotes, escaping, dollarQuotes, nestedComments = false } = SYNTAX[family];
  const tokens: Token[] = [];

  /** Reads what starts here, and says where it ends. */
  function read(at: number): number | undefined {
    const skipped = matchAt(blank, sql, at);
    if (skipped) return at + skipped.length;
    if (sql.startsWith("/*", at)) return endOfComment(sql, at, nestedComments);
    const character = sql.charAt(at);
    if (nameQuotes.includes(character)) {
      const end = endOfQuote(sql, at);
      tokens.push({ key: "", name: sql.slice(at + 1, (end ?? 0) - 1).replaceAll(character + character, character) });
      return end;
    }
    const tag = dollarQuotes && matchAt(DOLLAR_TAG, sql, at);
    if (tag || character === "'" || character === '"') {
      tokens.push({ key: "" });
      if (!tag) return endOfQuote(sql, at, escaping && matchAt(escaping, sql, at) ? () => {} : undefined);
      const end = sql.indexOf(tag, at + tag.length);
      return end < 0 ? undefined : end + tag.length;
    }
    const word = matchAt(WORD, sql, at);
    tokens.push(word ? { key: word.toLowerCase(), name: word } : { key: character });
    return at + (word.length || 1);
  }

  for (let at = 0; at < sql.length; ) at = read(at) ?? sql.length;
  return tokens;
}
