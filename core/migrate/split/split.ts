import { fail } from "../../errors.ts";
import { normalizeText } from "../migration.ts";
import type { Lexicon } from "./lexicon.ts";
import { lineAt, neverClosed, type Token, tokenize } from "./tokens.ts";

/** One statement of a script, without its delimiter or the comments around it. */
export interface ScriptStatement {
  readonly sql: string;
  /** The line that it starts on, from 1. */
  readonly line: number;
}

/** The text between two delimiters: a statement, or a part of one that has a body. */
interface Piece {
  readonly start: number;
  end: number;
  /** Its first tokens in lower case, with `?` for a quoted one. */
  head: string;
  /** True when it opens a body whose own statements end in semicolons. */
  opensBody: boolean;
}

const HEAD_LENGTH = 200;

export const outline = (token: Token): string => (token.kind === "quoted" ? "?" : token.text.toLowerCase());

function* piecesOf(sql: string, lexicon: Lexicon): Generator<Piece> {
  let piece: Piece | undefined;
  let previous = "";
  let depth = 0;
  let opened = 0;
  for (const token of tokenize(sql, lexicon)) {
    if (token.kind === "delimiter" && depth === 0) {
      if (piece) {
        const problem = lexicon.forClient?.(sql.slice(piece.start, piece.end));
        if (problem) fail("INVALID_MIGRATION", `Line ${lineAt(sql, piece.start)} ${problem}`);
        piece.opensBody ||= !!lexicon.opensBody?.(piece.head, token.text);
        yield piece;
      }
      piece = undefined;
      continue;
    }
    const word = outline(token);
    piece ??= { start: token.start, end: 0, head: "", opensBody: false };
    piece.end = token.start + token.text.length;
    if (piece.head.length < HEAD_LENGTH) piece.head += `${word} `;
    if (lexicon.listsStatements) {
      if (word === "(" && depth++ === 0) opened = token.start;
      else if (word === ")" && depth > 0) depth--;
    }
    if (depth === 0) piece.opensBody = lexicon.marksBody?.(previous, word, piece.head) ?? piece.opensBody;
    previous = word;
  }
  if (depth > 0) neverClosed(sql, opened, "parenthesis", ")");
  if (piece) yield piece;
}

/**
 * Finds the last piece of a body. No statement inside one starts with `end`, so a `case ... end` or a column called
 * `end` cannot mislead. Where blocks nest, routines do not, so there it is the last such piece before the
 * next routine, if any.
 */
function endOfBody(pieces: readonly Piece[], first: number, lexicon: Lexicon): number | undefined {
  let last = lexicon.nestedBlocks ? first : undefined;
  for (let i = first + 1; i < pieces.length; i++) {
    const { head, opensBody } = pieces[i] as Piece;
    if (opensBody) break;
    if (!lexicon.bodyEnd.test(head)) continue;
    if (!lexicon.nestedBlocks) return i;
    last = i;
  }
  return last;
}

export function splitScript(script: string, lexicon: Lexicon): ScriptStatement[] {
  const sql = normalizeText(script);
  const pieces = [...piecesOf(sql, lexicon)];
  const statements: ScriptStatement[] = [];
  for (let i = 0, line = 1, counted = 0; i < pieces.length; i++) {
    const { start, opensBody } = pieces[i] as Piece;
    if (opensBody) i = endOfBody(pieces, i, lexicon) ?? neverClosed(sql, start, "trigger or function", '"; end;"');
    for (; counted < start; counted++) if (sql[counted] === "\n") line++;
    statements.push({ sql: sql.slice(start, (pieces[i] as Piece).end), line });
  }
  return statements;
}
