import type { Family } from "../../../../core/contracts/dialect.ts";
import { mysqlRules } from "./mysql.ts";
import { postgresRules } from "./postgres.ts";
import type { PullRules } from "./rules.ts";
import { sqliteRules } from "./sqlite.ts";

export const PULL_RULES: Record<Family, PullRules> = {
  sqlite: sqliteRules,
  postgres: postgresRules,
  mysql: mysqlRules,
};
