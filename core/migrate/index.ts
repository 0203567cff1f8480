export { type MigrationFile, parseMigrationFiles } from "./files/parse.ts";
export type { Migration, MigrationStep } from "./migration.ts";
export { autoMigrate } from "./plan/auto-migrate.ts";
export { baseline } from "./runner/baseline.ts";
export { repair } from "./runner/repair.ts";
export { migrate, rollback } from "./runner/run.ts";
export { migrationStatus } from "./runner/status.ts";
export type {
  BaselineOptions,
  MigrateOptions,
  MigrationEvent,
  MigrationRun,
  MigrationState,
  MigrationStatus,
  RepairOptions,
  RollbackOptions,
} from "./runner/types.ts";
export { type ScriptStatement, splitStatements } from "./split/split.ts";
