import { checkGuardMessage } from "../../model/guard-message.ts";
import type { ScriptRules } from "../../model/script-rules.ts";
import { arrange } from "./arrange.ts";
import { cascadeSource, guardCascades, turnsKeysOff } from "./cascade-guard.ts";
import { lexicon } from "./lexicon.ts";

export const sqliteScripts: ScriptRules = {
  lexicon,
  now: "cast((julianday('now') - 2440587.5) * 86400000 as integer)",
  findTable: (name) => `from sqlite_master where type = 'table' and name = ${name}`,
  wrangler: true,
  arrange,
  guardMessage: (statements, error) => checkGuardMessage(statements, error, 'create table "selvedge_guard"'),
  cascades: { turnsKeysOff, source: cascadeSource, guard: guardCascades },
};
