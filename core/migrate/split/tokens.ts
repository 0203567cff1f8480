import { DOLLAR_TAG, endOfComment, endOfQuote, matchAt, WORD } from "../../dialects/scan.ts";
import { fail } from "../../errors.ts";
import type { Lexicon } from "./lexicon.ts";

/** A piece of SQL that is neither space nor a comment. */
export interface Token {
  readonly kind: "word" | "quoted" | "symbol" | "delimiter";
  readonly text: string;
  readonly start: number;
}

const SPACE = /[ \t\n\r\f\v\uFEFF]+/y;
/** Drizzle Kit ends statements with this, which MySQL would not even take for a comment. */
const BREAKPOINT = /--> statement-breakpoint/y;
const ODD_SPACE = /[\s\u200B\u2060]/;

export const lineAt = (sql: string, position: number): number => sql.slice(0, position).split("\n").length;

export function neverClosed(sql: string, start: number, what: string, closer: string): never {
  fail(
    "INVALID_MIGRATION",
    `The ${what} that starts on line ${lineAt(sql, start)} never ends. Close it with ${closer}.`,
  );
}

/** Reads SQL as the database's own lexer does, as far as quoting goes. */
export function* tokenize(sql: string, lexicon: Lexicon): Generator<Token> {
  let position = 0;
  let delimiter = ";";
  let previous: Token | undefined;
  const match = (pattern: RegExp | undefined): string => (pattern ? matchAt(pattern, sql, position) : "");

  function read(): [kind: Token["kind"] | undefined, length: number] {
    const breakpoint = match(BREAKPOINT);
    if (breakpoint) return ["delimiter", breakpoint.length];
    const ignored = match(SPACE) || match(lexicon.lineComment);
    if (ignored) return [undefined, ignored.length];
    const command = (!previous || previous.kind === "delimiter") && match(lexicon.delimiterCommand);
    if (command) {
      delimiter = command.slice("delimiter".length).trim();
      return [undefined, command.length];
    }
    const opener = match(lexicon.executableComment);
    if (opener) return ["symbol", opener.length];
    if (sql.startsWith(delimiter, position)) return ["delimiter", delimiter.length];
    if (sql.startsWith("/*", position)) {
      const end = endOfComment(sql, position, !!lexicon.nestedComments) ?? neverClosed(sql, position, "comment", "*/");
      return [undefined, end - position];
    }
    const character = sql.charAt(position);
    if (lexicon.quotes.includes(character)) {
      const escapeString = character === "'" && previous?.start === position - 1 && /^e$/i.test(previous.text);
      const backslashes = lexicon.backslashEscapes(character, escapeString);
      const end =
        endOfQuote(sql, position, backslashes ? () => {} : undefined) ??
        neverClosed(sql, position, character === "'" ? "string" : "quoted name", character.replace("[", "]"));
      return ["quoted", end - position];
    }
    const tag = lexicon.dollarQuotes && match(DOLLAR_TAG);
    if (tag) {
      const end = sql.indexOf(tag, position + tag.length);
      if (end < 0) neverClosed(sql, position, "dollar-quoted text", "the tag that opened it");
      return ["quoted", end + tag.length - position];
    }
    const word = match(WORD);
    if (!word) return ["symbol", 1];
    // SQLite and Postgres would read it as part of a name, and make one column of `id integer`.
    if (ODD_SPACE.test(word))
      fail(
        "INVALID_MIGRATION",
        `Line ${lineAt(sql, position)} has a no-break or invisible space outside quotes, as text from a web page can. Retype it.`,
      );
    const cut = word.indexOf(delimiter); // as in end$$
    return ["word", cut < 0 ? word.length : cut];
  }

  while (position < sql.length) {
    const [kind, length] = read();
    if (kind) {
      previous = { kind, text: sql.slice(position, position + length), start: position };
      yield previous;
    }
    position += length;
  }
}
