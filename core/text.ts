export const quoteWith = (mark: string, text: string): string =>
  mark + (text.includes(mark) ? text.replaceAll(mark, mark + mark) : text) + mark;

export const quoteText = (text: string): string => quoteWith("'", text);

export function hex(bytes: Uint8Array): string {
  let text = "";
  for (const byte of bytes) text += (byte < 16 ? "0" : "") + byte.toString(16);
  return text;
}

export const byteLength = (text: string): number => new TextEncoder().encode(text).length;

/** For the databases on which a type needs no help. */
export const unchanged = (sql: string): string => sql;
