import { defineConfig } from "selvedge/cli";

// There is no default database, so that a command changes only the one that --url names.
export default defineConfig({
  schema: "src/schema.ts",
  migrations: { sqlite: "migrations/sqlite", postgres: "migrations/postgres", mysql: "migrations/mysql" },
  bundle: "migrations/index.ts",
  container: "src/services.ts",
});
