import { hasCode } from "../../../errors.ts";
import type { ScriptRules } from "../../model/script-rules.ts";
import { adapt } from "./adapt.ts";
import { arrange } from "./dump.ts";
import { lexicon } from "./lexicon.ts";

/** Plain SQL can fail only as an overflow here, so the reason is read from the statement. */
function guardMessage([statement, another]: readonly string[], error: unknown): string | undefined {
  if (another || !statement?.includes(" > 0) as guard") || !hasCode(error, "INVALID_VALUE")) return;
  return /^select \(length\('((?:[^']|'')*)'\)/.exec(statement)?.[1]?.replaceAll("''", "'").concat(".");
}

export const mysqlScripts: ScriptRules = {
  lexicon,
  now: "(timestampdiff(microsecond, '1970-01-01 00:00:00', utc_timestamp(3)) div 1000)",
  tableOptions: " character set utf8mb4 collate utf8mb4_bin",
  findTable: (name) => `from information_schema.tables where table_schema = database() and table_name = ${name}`,
  transactional: /^(insert|update|delete|replace|select|with|do|savepoint|release|rollback|set @(?! @)) /,
  laxNotNull: true,
  arrange,
  adapt,
  guardMessage,
};
