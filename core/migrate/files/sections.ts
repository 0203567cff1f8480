import { fail } from "../../errors.ts";
import { type Migration, named } from "../migration.ts";

const HEADER = /^\s*--\s*(\d+)\s+(up|down)\s*$/i;
/** A mistyped header would pass for a comment, and its section would run as part of the one above. */
const NEARLY_A_HEADER = /^\W*(?:--|[–—#]|\/\*)\s*(?:\d{8,}|v?\d[\d._:T-]*[\s_]*(?:up|down)\W*$|(?:up|down)\W+\d{8,})/i;
/** How goose, dbmate, sql-migrate and others mark a down script. */
const FOREIGN_DOWN =
  /^\s*--\s*(?:(?:\+goose|\+migrate|migrate:|\/\/\s*@)\s*)?(?:down|undo)(?: migration| transaction:\w+| notransaction)?\s*$/i;

const hasSql = (lines: readonly string[]): boolean => /\S/.test(lines.join("\n").replace(/--.*|\/\*[\s\S]*?\*\//g, ""));

/** Reads a file of `-- 202506092333 up` and `down` sections. Gives undefined for a file without any. */
export function readSections(file: string, text: string): Migration[] | undefined {
  const lines = text.split("\n");
  const sectioned = lines.some((line) => HEADER.test(line));
  const sections = new Map<string, { up?: string[]; down?: string[] }>();
  const preamble: string[] = [];
  let current = preamble;
  for (const [index, line] of lines.entries()) {
    const refuse = (problem: string): never =>
      fail("INVALID_MIGRATION", `${named(file)}, line ${index + 1}: ${problem}`);
    const [, id, word] = HEADER.exec(line) ?? [];
    if (id && word) {
      if (hasSql(preamble)) refuse("there is SQL above this, the first section. Move it into a section.");
      const direction = word.toLowerCase() as "up" | "down";
      const section = sections.get(id) ?? {};
      if (section[direction]) refuse(`this is the second "${id} ${direction}" section. Give each its own number.`);
      current = section[direction] = [];
      sections.set(id, section);
    } else if (FOREIGN_DOWN.test(line) && hasSql(lines.slice(index + 1))) {
      refuse(
        `this marks a down script, which would run as part of the up script. ${sectioned ? 'Write it as "-- 202506092333 down".' : "Move it to a file of the same name in down/."}`,
      );
    } else if (sectioned && NEARLY_A_HEADER.test(line)) {
      refuse('this looks like the start of a section. Write it as "-- 202506092333 up" or "down", or reword it.');
    } else current.push(line);
  }
  if (!sectioned) return undefined;
  return [...sections].map(([id, { up, down }]) => {
    if (!up)
      fail("INVALID_MIGRATION", `${named(file)} has a section "${id} down" but no "${id} up". Correct its number.`);
    return { id, up: up.join("\n"), ...(down && { down: down.join("\n") }), file };
  });
}
