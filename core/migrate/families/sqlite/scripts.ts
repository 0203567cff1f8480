import type { ScriptRules } from "../../model/script-rules.ts";
import { cascadeSource, guardCascades, turnsKeysOff } from "./cascade-guard.ts";
import { lexicon } from "./lexicon.ts";

export const sqliteScripts: ScriptRules = {
  lexicon,
  now: "cast((julianday('now') - 2440587.5) * 86400000 as integer)",
  findTable: (name) => `from sqlite_master where type = 'table' and name = ${name}`,
  wrangler: true,
  cascades: { turnsKeysOff, source: cascadeSource, guard: guardCascades },
};
