import { hasCode } from "../../../errors.ts";
import type { ScriptRules } from "../../model/script-rules.ts";
import type { Lexicon } from "../../split/lexicon.ts";

const ROUTINE =
  /^((create|alter) (or replace )?(definer = (\S+ ){1,9}?)?(aggregate )?(trigger|procedure|function|event)|begin not atomic) /;

const lexicon: Lexicon = {
  lineComment: /(?:#|--(?!\S))[^\n]*/y,
  executableComment: /\/\*M?!\d*/y,
  delimiterCommand: /delimiter[ \t]+\S+/iy,
  quotes: "'\"`",
  backslashEscapes: (quote) => quote !== "`",
  opensBody: (head, delimiter) => delimiter === ";" && ROUTINE.test(head),
  bodyEnd: /^(end|until) /,
  nestedBlocks: true,
};

/** Plain SQL can fail only as an overflow here, so the reason is read from the statement. */
function guardMessage(statement: unknown, error: unknown): string | undefined {
  if (typeof statement !== "string" || !statement.endsWith(" as guard") || !hasCode(error, "INVALID_VALUE")) return;
  return /^select \(length\('((?:[^']|'')*)'\)/.exec(statement)?.[1]?.replaceAll("''", "'").concat(".");
}

export const mysqlScripts: ScriptRules = {
  lexicon,
  now: "(timestampdiff(microsecond, '1970-01-01 00:00:00', utc_timestamp(3)) div 1000)",
  tableOptions: " character set utf8mb4 collate utf8mb4_bin",
  findTable: (name) => `from information_schema.tables where table_schema = database() and table_name = ${name}`,
  transactional: /^(insert|update|delete|replace|select|with|do|savepoint|release|rollback|set @(?! @)) /,
  laxNotNull: true,
  guardMessage,
};
