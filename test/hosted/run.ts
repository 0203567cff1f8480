// `npm run test:hosted`: runs the shared suite on the databases that the environment names, then drops its tables.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { libsql } from "../../adapters/libsql/index.ts";
import { neon } from "../../adapters/neon/fetch/index.ts";
import { planetscale } from "../../adapters/planetscale/index.ts";
import type { Driver } from "../../core/contracts/driver.ts";
import { dropTables, hostedConnections, isPrefix, newPrefix } from "./hosted.ts";

/** The suites that need nothing but a driver. The others inject faults, or are about the catalog or tables' names. */
const SUITES = [
  "test/drivers/contract.test.ts",
  "test/reading/",
  "test/writes/",
  "test/values/paths.test.ts",
  "test/values/stored.test.ts",
  "test/values/validators.test.ts",
  "test/relations/",
  "test/repository/",
  "test/template/run.test.ts",
  "test/template/fuzz.test.ts",
  "test/handle/batching.test.ts",
  "test/handle/guarded-batches.test.ts",
  "test/handle/cache.test.ts",
  "test/handle/observability.test.ts",
];
/** Tests in them that need a server with another `sql_mode`. They are reported as skipped. */
const LEFT_OUT = /NO_BACKSLASH_ESCAPES|ANSI_QUOTES/;

const USAGE = `Usage: npm run test:hosted [-- <suite>... | --clean <prefix>]

Name at least one database:
  SELVEDGE_HOSTED_LIBSQL_URL, with SELVEDGE_HOSTED_LIBSQL_TOKEN
  SELVEDGE_HOSTED_NEON_URL
  SELVEDGE_HOSTED_PLANETSCALE_URL

Suites:
  ${SUITES.join("\n  ")}`;

const root = join(import.meta.dirname, "../..");
const makers: Record<string, (connection: any) => Driver> = { libsql, neon, planetscale };

async function runSuites(suites: readonly string[], prefix: string): Promise<number> {
  console.log(`This run's tables start with ${prefix}. If it is killed: npm run test:hosted -- --clean ${prefix}`);
  // One file at a time, since they share a database: its catalog and, on libSQL, its one write lock.
  const options = ["--testTimeout=600000", "--hookTimeout=300000", "--maxWorkers=1", `-t=^(?!.*(${LEFT_OUT.source}))`];
  const vitest = spawn(process.execPath, [join(root, "node_modules/vitest/vitest.mjs"), "run", ...options, ...suites], {
    cwd: root,
    env: { ...process.env, SELVEDGE_HOSTED_PREFIX: prefix },
    stdio: ["ignore", "inherit", "inherit"],
  });
  // This process outlives an interruption, to clean up.
  for (const signal of ["SIGINT", "SIGTERM"] as const) process.on(signal, () => vitest.kill(signal));
  const [code] = await once(vitest, "exit");
  return code ?? 1;
}

async function main(): Promise<number> {
  const { values, positionals } = parseArgs({ options: { clean: { type: "string" } }, allowPositionals: true });
  const drivers = Object.entries(hostedConnections()).map(([name, connection]) => makers[name]!(connection));
  const prefix = values.clean ?? newPrefix();
  const isShared = (path: string) => SUITES.some((suite) => `${path}/`.startsWith(suite));
  if (drivers.length === 0 || !positionals.every(isShared)) throw new Error(USAGE);
  if (!isPrefix(prefix)) throw new Error("--clean takes the prefix that a run printed, such as svtest_0123456789_.");
  for (const driver of drivers) {
    await driver.execute({ sql: "select 1", params: [] }, { signal: AbortSignal.timeout(60_000) }).catch((error) => {
      throw new Error(`${driver.name}: ${error.message}`);
    });
  }

  let code = values.clean ? 0 : await runSuites(positionals.length ? positionals : SUITES, prefix);
  for (const driver of drivers) {
    try {
      console.log(
        `${driver.name}: none of the run's tables is left (${await dropTables(driver, prefix)} dropped now).`,
      );
    } catch (error) {
      console.error(`${driver.name}: tables may be left. ${error} Run: npm run test:hosted -- --clean ${prefix}`);
      code = 1;
    }
  }
  return code;
}

process.exitCode = await main().catch((error) => {
  console.error(error.message);
  return 1;
});
