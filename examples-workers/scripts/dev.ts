// `npm start`: prepares a local database, then serves the Worker in workerd and reloads it as its source changes.
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { database } from "selvedge";
import { migrate } from "selvedge/migrate";
import { migrations } from "../migrations/index.ts";
import { type DatabaseEnv, driverFor } from "../src/driver.ts";
import { seed } from "./seed.ts";

// Wrangler would otherwise download sample data for `request.cf`, and report its errors.
process.env.CLOUDFLARE_CF_FETCH_ENABLED ??= "false";
process.env.WRANGLER_SEND_ERROR_REPORTS ??= "false";
const { getPlatformProxy, unstable_startWorker } = await import("wrangler");

const root = join(import.meta.dirname, "../..");
const config = join(root, "wrangler.toml");
const { values: options } = parseArgs({
  options: {
    port: { type: "string", default: "8787" },
    state: { type: "string", default: join(root, ".wrangler/state") },
  },
});
const state = resolve(options.state);

const local = await getPlatformProxy<DatabaseEnv>({
  configPath: config,
  persist: { path: join(state, "v3") },
  remoteBindings: false,
});
// The shell's variables come before those of .dev.vars.
const { DATABASE_URL = "", DATABASE_TOKEN = "" } = "DATABASE_URL" in process.env ? process.env : local.env;
try {
  const db = database(driverFor({ DB: local.env.DB, DATABASE_URL, DATABASE_TOKEN }));
  if (!DATABASE_URL || ["127.0.0.1", "localhost", "[::1]"].includes(new URL(DATABASE_URL).hostname)) {
    await migrate(db, migrations[db.driver.dialect.family]);
    await seed(db);
  } else {
    console.log("DATABASE_URL is not on this computer, so it was neither migrated nor seeded.");
  }
} finally {
  await local.dispose();
}

const worker = await unstable_startWorker({
  config,
  bindings: {
    DATABASE_URL: { type: "secret_text", value: DATABASE_URL },
    DATABASE_TOKEN: { type: "secret_text", value: DATABASE_TOKEN },
  },
  dev: {
    server: { hostname: "127.0.0.1", port: Number(options.port) },
    persist: state,
    inspector: false,
    remote: false,
  },
});
for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => worker.dispose());
console.log(`\nOpen ${await worker.url} (Ctrl+C stops the server)\n`);
