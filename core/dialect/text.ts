export const quoteWith = (mark: string, text: string): string => mark + text.replaceAll(mark, mark + mark) + mark;
export const quoteText = (text: string): string => quoteWith("'", text);
export const hex = (bytes: Uint8Array): string => Array.from(bytes, (b) => b.toString(16).padStart(2, "0")).join("");
