import { fail } from "../../errors.ts";
import { named } from "../migration.ts";
import { decodeFile } from "./decode.ts";

/** Where Drizzle Kit lists its migrations, in the order in which they run. */
export const JOURNAL = "meta/_journal.json";

/** The ids that a journal lists. */
export function readJournal(content: Uint8Array | string): string[] {
  const refuse = (problem: string): never =>
    fail("INVALID_MIGRATION", `${named(JOURNAL)} ${problem}. Restore it from version control.`);
  const text = decodeFile(JOURNAL, content);
  let entries: unknown;
  try {
    entries = JSON.parse(text)?.entries;
  } catch {
    refuse("is not JSON");
  }
  if (!Array.isArray(entries) || !entries.every((entry) => typeof entry?.tag === "string")) {
    return refuse('needs a list of "entries", each with a "tag"');
  }
  return [...new Set<string>(entries.map(({ tag }) => tag.normalize("NFC")))];
}
