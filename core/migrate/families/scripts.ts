import type { Family } from "../../contracts/dialect.ts";
import type { ScriptRules } from "../model/script-rules.ts";
import { mysqlScripts } from "./mysql/scripts.ts";
import { postgresScripts } from "./postgres/scripts.ts";
import { sqliteScripts } from "./sqlite/scripts.ts";

export const SCRIPT_RULES: Record<Family, ScriptRules> = {
  sqlite: sqliteScripts,
  postgres: postgresScripts,
  mysql: mysqlScripts,
};
