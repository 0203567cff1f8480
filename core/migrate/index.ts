export { autoMigrate } from "./plan/auto-migrate.ts";
