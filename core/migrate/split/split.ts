import type { Family } from "../../contracts/dialect.ts";
import { normalizeText } from "../migration.ts";
import { neverClosed, type Token, tokenize } from "./tokens.ts";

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
const SQLITE_TRIGGER = /^(explain (query plan )?)?create (temp |temporary )?trigger /;
const MYSQL_ROUTINE =
  /^((create|alter) (or replace )?(definer = (\S+ ){1,9}?)?(aggregate )?(trigger|procedure|function|event)|begin not atomic) /;
const MYSQL_BODY_END = /^(end|until) /;

export const outline = (token: Token): string => (token.kind === "quoted" ? "?" : token.text.toLowerCase());

function* piecesOf(sql: string, family: Family): Generator<Piece> {
  let piece: Piece | undefined;
  let previous = "";
  let depth = 0;
  let opened = 0;
  for (const token of tokenize(sql, family)) {
    if (token.kind === "delimiter" && depth === 0) {
      if (piece) {
        piece.opensBody ||=
          family === "sqlite"
            ? SQLITE_TRIGGER.test(piece.head)
            : family === "mysql" && token.text === ";" && MYSQL_ROUTINE.test(piece.head);
        yield piece;
      }
      piece = undefined;
      continue;
    }
    const word = outline(token);
    piece ??= { start: token.start, end: 0, head: "", opensBody: false };
    piece.end = token.start + token.text.length;
    if (piece.head.length < HEAD_LENGTH) piece.head += `${word} `;
    if (family === "postgres") {
      // A rule lists its actions in parentheses, with semicolons between them.
      if (word === "(" && depth++ === 0) opened = token.start;
      else if (word === ")" && depth > 0) depth--;
      else if (previous === "begin" && word === "atomic" && depth === 0)
        piece.opensBody = /^create (or replace )?(function|procedure) /.test(piece.head);
      else if (previous === "atomic" && word === "end") piece.opensBody = false;
    }
    previous = word;
  }
  if (depth > 0) neverClosed(sql, opened, "parenthesis", ")");
  if (piece) yield piece;
}

/**
 * Finds the last piece of a body. No statement inside one starts with `end`, so a `case ... end` or a column called
 * `end` cannot mislead. MySQL's blocks nest but its routines do not, so there it is the last such piece before the
 * next routine, if any.
 */
function endOfBody(pieces: readonly Piece[], first: number, family: Family): number | undefined {
  let last = family === "mysql" ? first : undefined;
  for (let i = first + 1; i < pieces.length; i++) {
    const { head, opensBody } = pieces[i] as Piece;
    if (opensBody) break;
    if (family !== "mysql" && head === "end ") return i;
    if (family === "mysql" && MYSQL_BODY_END.test(head)) last = i;
  }
  return last;
}

/**
 * Splits a script into statements as the given database would. Line endings become `\n`.
 *
 * @example
 * splitStatements("insert into t values ('a;b'); delete from u", "sqlite").map(({ sql }) => sql);
 */
export function splitStatements(script: string, family: Family): ScriptStatement[] {
  const sql = normalizeText(script);
  const pieces = [...piecesOf(sql, family)];
  const statements: ScriptStatement[] = [];
  for (let i = 0, line = 1, counted = 0; i < pieces.length; i++) {
    const { start, opensBody } = pieces[i] as Piece;
    if (opensBody) i = endOfBody(pieces, i, family) ?? neverClosed(sql, start, "trigger or function", '"; end;"');
    for (; counted < start; counted++) if (sql[counted] === "\n") line++;
    statements.push({ sql: sql.slice(start, (pieces[i] as Piece).end), line });
  }
  return statements;
}
