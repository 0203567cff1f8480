import type { Family } from "../contracts/dialect.ts";
import { DOLLAR_TAG, endOfComment, endOfQuote, matchAt, WORD } from "../dialects/scan.ts";
import { fault, MAX_LENGTH } from "./fault.ts";
import { isPath, pathAt } from "./path.ts";
import { SYNTAX } from "./syntax.ts";

/** One piece of a template. Remarks are left out, and `text` is as it was written. */
export interface Token {
  /** `bind` is the comment before a sample, `named` is `:name`; their `text` is the path. */
  readonly kind: "word" | "number" | "string" | "symbol" | "bind" | "named" | "directive";
  readonly text: string;
  /** A word in lower case, or a symbol. Empty for the other kinds, so that no literal passes for a keyword. */
  readonly key: string;
  readonly offset: number;
  /** What parts it from the token before: nothing, a space or a line break. */
  readonly gap: string;
  /** The parentheses that are open around it. */
  readonly depth: number;
}

const SPACE = /[ \t\r\n\f\v]+/y;
const REST_OF_LINE = /[^\r\n]*/y;
const NUMBER = /(\d+\.?\d*|\.\d+)(e[+-]?\d+)?\w*/iy;
const SAMPLE_START = /['"]|[+-]?\.?\d|(null|true|false)\b/iy;
/** What a word processor or a web page leaves behind, and the databases would take as part of a name. */
const LOOKALIKE = /[\s\u200b\u2018\u2019\u201c\u201d]/;

const notUtf8 = (offset: number): never =>
  fault(offset, "This is not valid text. Save the file as UTF-8, not as UTF-16 or in a code page.");

/** `backslash` says whether one escapes the next character; on MySQL the server's mode decides. */
function quotedEnd(text: string, start: number, close: string, backslash: "plain" | "escapes" | "unknown"): number {
  const onEscape = (at: number): void => {
    if (backslash !== "unknown" || text[at + 1] !== close) return;
    fault(
      at,
      "Whether this backslash escapes the quote depends on MySQL's mode. Double the quote, or bind the text as a value.",
    );
  };
  const end = endOfQuote(text, start, backslash === "plain" ? undefined : onEscape);
  return end ?? fault(start, `This quote is never closed. Add its ${close}.`);
}

const commentEnd = (text: string, start: number, nests: boolean): number =>
  endOfComment(text, start, nests) ??
  fault(start, `This comment is never closed. Add */${nests ? "; in Postgres, comments nest" : ""}.`);

function checkText(text: string): void {
  if (typeof text !== "string") {
    fault(0, `Expected SQL as a string, but got ${typeof text}. Import the .sql file as text.`);
  }
  if (text.length > MAX_LENGTH) {
    fault(0, `A template can have ${MAX_LENGTH} characters. Pass long data as values.`, "LIMIT_EXCEEDED");
  }
  if (text.includes("\0")) notUtf8(text.indexOf("\0"));
}

/** Reads a template as this family's databases read SQL. */
export function tokenize(text: string, family: Family): Token[] {
  checkText(text);
  const syntax = SYNTAX[family];
  const tokens: Token[] = [];
  let at = matchAt(/\uFEFF*/y, text, 0).length;
  let gap = "";
  let depth = 0;
  let brackets = 0;
  let escapeString = false;

  const skip = (end: number, space = " "): void => {
    if (gap !== "\n") gap = space;
    at = end;
  };
  const push = (kind: Token["kind"], end: number, own = text.slice(at, end), offset = at): void => {
    // U+FFFD is what a decoder leaves of a byte that was not UTF-8.
    if (own.includes("\uFFFD") || !own.isWellFormed()) notUtf8(offset + Math.max(0, own.indexOf("\uFFFD")));
    const key = kind === "word" ? own.toLowerCase() : kind === "symbol" ? own : "";
    if (key === ")") depth--;
    tokens.push({ kind, text: own, key, offset, gap, depth });
    if (key === "(") depth++;
    brackets += key === "[" ? 1 : key === "]" ? -1 : 0;
    escapeString &&= kind === "string";
    gap = kind === "directive" ? " " : "";
    at = end;
  };

  function blockComment(): void {
    const end = commentEnd(text, at, !!syntax.nestedComments);
    const body = text.slice(at + 2, end - 2);
    const inner = body.trim();
    if (syntax.versionComments && /^M?!/.test(body)) {
      fault(at, "Whether MySQL runs this comment depends on its version. Write the SQL without the comment.");
    }
    if (/^(vt)?\+/.test(body)) push("symbol", end, `/*${body.replace(/\r\n?/g, "\n")}*/`);
    else if (inner.startsWith("%")) push("directive", end, body);
    else if (isPath(inner)) push("bind", end, inner);
    else if (inner && !body.startsWith("*") && matchAt(SAMPLE_START, text, end)) {
      fault(at, "A sample follows this comment, which is not a name such as user.id. Correct it, or use /** */.");
    } else skip(end);
  }

  function quotedName(end: number): void {
    let own = text.slice(at, end);
    if (syntax.looseDoubleQuotes && own.startsWith('"')) {
      own = `\`${own.slice(1, -1).replaceAll('""', '"').replaceAll("`", "``")}\``;
    }
    // Two backticks that touch would be read as one inside a name.
    if (own.startsWith("`") && tokens.at(-1)?.text.endsWith("`")) gap ||= " ";
    push("symbol", end, own);
  }

  function symbol(): void {
    const character = text[at] as string;
    if (matchAt(syntax.placeholder, text, at)) {
      fault(at, "The database would take this for a parameter without a value. Write :name or /* name */'sample'.");
    }
    if (character < " " || character === "\\" || (syntax.slashComments && text.startsWith("//", at))) {
      fault(at, "This character has no meaning in SQL. Remove it.");
    }
    push("symbol", at + (text.startsWith("::", at) ? 2 : 1));
  }

  while (at < text.length) {
    const character = text[at] as string;
    const pair = text.slice(at, at + 2);
    const closesName = syntax.nameQuotes[character];
    const space = matchAt(SPACE, text, at);
    const tag = syntax.dollarQuotes && character === "$" && matchAt(DOLLAR_TAG, text, at);
    const slice = character === ":" && syntax.slices && brackets > 0 && /[\w)\]]/.test(text[at - 1] as string);
    const name = character === ":" && !slice && pathAt(text, at + 1);
    if (space) skip(at + space.length, /[\r\n]/.test(space) ? "\n" : " ");
    else if (pair === "--" || (syntax.hashComments && character === "#")) {
      if (syntax.spacedDashes && pair === "--" && (text[at + 2] ?? " ") > " ") {
        fault(at, "MySQL reads this as two minus signs. Put a plain space after it, or between the two.");
      }
      skip(at + matchAt(REST_OF_LINE, text, at).length);
    } else if (pair === "/*") blockComment();
    else if (syntax.escapeStrings && (pair === "e'" || pair === "E'")) {
      escapeString = true;
      push("string", quotedEnd(text, at + 1, "'", "escapes"));
    } else if (syntax.stringQuotes.includes(character)) {
      // In Postgres a string that goes on in the next line keeps the escapes of its first part.
      push("string", quotedEnd(text, at, character, escapeString ? "escapes" : syntax.backslash));
    } else if (closesName) quotedName(quotedEnd(text, at, closesName, "plain"));
    else if (tag) {
      const close = text.indexOf(tag, at + tag.length);
      if (close < 0) fault(at, "This dollar quote is never closed. Repeat its tag.");
      push("string", close + tag.length);
    } else if (name) push("named", at + 1 + name.length, name);
    else {
      const number = matchAt(NUMBER, text, at);
      const word = number || matchAt(WORD, text, at);
      const odd = word.search(LOOKALIKE);
      if (odd >= 0) fault(at + odd, "This is a typographic space or quote. Type a plain one.");
      if (word) push(number ? "number" : "word", at + word.length);
      else symbol();
    }
  }
  return tokens;
}
