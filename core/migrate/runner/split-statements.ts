import type { Family } from "../../contracts/dialect.ts";
import { SCRIPT_RULES } from "../families/scripts.ts";
import { type ScriptStatement, splitScript } from "../split/split.ts";

/**
 * Splits a script into statements as the given database would. Line endings become `\n`.
 *
 * @example
 * splitStatements("insert into t values ('a;b'); delete from u", "sqlite").map(({ sql }) => sql);
 */
export function splitStatements(script: string, family: Family): ScriptStatement[] {
  return splitScript(script, SCRIPT_RULES[family].lexicon);
}
