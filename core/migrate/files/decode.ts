import { fail } from "../../errors.ts";
import { named, normalizeText } from "../migration.ts";
import { lineAt } from "../split/tokens.ts";

function encodingOf([first, second]: Uint8Array): string {
  // SQL starts with an ASCII character, so without a byte-order mark UTF-16 shows by its zero byte.
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return "utf-16be";
  return "utf-8";
}

/** The text of a UTF-8 or UTF-16 file. Any other encoding would have to be guessed, so it is refused. */
export function decodeFile(path: string, content: Uint8Array | string): string {
  const refuse = (text: string, bad: string): never =>
    fail(
      "INVALID_MIGRATION",
      `${named(path)} is not UTF-8 or UTF-16 text (see line ${lineAt(text, text.indexOf(bad))}). Save it as UTF-8.`,
    );
  let text: string;
  if (typeof content === "string") text = content;
  else {
    const encoding = encodingOf(content);
    try {
      text = new TextDecoder(encoding, { fatal: true }).decode(content);
    } catch {
      return refuse(new TextDecoder(encoding).decode(content), "\uFFFD");
    }
  }
  if (text.includes("\0")) refuse(text, "\0");
  // Some Windows tools end a file with Ctrl-Z.
  return normalizeText(text.endsWith("\x1A") ? text.slice(0, -1) : text);
}
