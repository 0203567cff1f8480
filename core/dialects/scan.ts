// Where the databases' own lexers end a quote or a comment. Templates and migration scripts are both read with these.

export const WORD = /[\w\u0080-\uffff][\w$\u0080-\uffff]*/y;
export const DOLLAR_TAG = /\$([a-z_\u0080-\uffff][\w\u0080-\uffff]*)?\$/iy;

/** What a sticky pattern matches at a place, or "". */
export function matchAt(pattern: RegExp, text: string, offset: number): string {
  pattern.lastIndex = offset;
  return pattern.exec(text)?.[0] ?? "";
}

/** The place after the quote that opens at `start`, if it is closed. With `onEscape`, a backslash escapes. */
export function endOfQuote(text: string, start: number, onEscape?: (at: number) => void): number | undefined {
  if (text[start] === "[") return text.indexOf("]", start) + 1 || undefined;
  for (let i = start + 1; i < text.length; i++) {
    if (onEscape && text[i] === "\\") onEscape(i++);
    else if (text[i] === text[start] && text[++i] !== text[start]) return i;
  }
  return undefined;
}

/** The place after the block comment that opens at `start`, if it is closed. */
export function endOfComment(text: string, start: number, nests: boolean): number | undefined {
  for (let i = start + 2, depth = 1; i < text.length; i++) {
    if (text.startsWith("*/", i)) {
      if (--depth === 0) return i + 2;
      i++;
    } else if (nests && text.startsWith("/*", i)) {
      depth++;
      i++;
    }
  }
  return undefined;
}
