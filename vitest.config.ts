import { globSync, readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { fileURLToPath } from "node:url";
import { defineConfig, type TestUserConfig } from "vitest/config";
import { ISOLATED, NOT_ON_FURTHER_DRIVERS, SLOW } from "./test/support/suites.ts";

const paths: Record<string, [string]> = JSON.parse(readFileSync(new URL("tsconfig.json", import.meta.url), "utf8"))
  .compilerOptions.paths;

const everything = ["test/**/*.test.ts"];
const installed = "**/node_modules/**";

const shared = globSync(everything, { cwd: import.meta.dirname, exclude: [installed] }).filter((file) =>
  /\b(eachDatabase|withAccounts|testAdapter)\(/.test(readFileSync(new URL(file, import.meta.url), "utf8")),
);

/** By `--mode`. Without one of these, any file can be run. */
const suites: Record<string, TestUserConfig> = {
  quick: {
    projects: [
      // Files that share a process also share its loaded modules, its workerd and its MariaDB.
      {
        extends: true,
        test: { name: "shared", include: everything, exclude: [installed, ...SLOW, ...ISOLATED], isolate: false },
      },
      { extends: true, test: { name: "isolated", include: ISOLATED, exclude: [installed, ...SLOW] } },
    ],
  },
  slow: {
    projects: [
      { extends: true, test: { name: "slow", include: SLOW } },
      {
        extends: true,
        test: {
          name: "further-drivers",
          include: shared,
          exclude: NOT_ON_FURTHER_DRIVERS,
          env: { SELVEDGE_FURTHER_DRIVERS: "true" },
          isolate: false,
        },
      },
    ],
  },
};

export default defineConfig(({ mode }) => ({
  resolve: {
    // Tests import the package by its public names and reach the source behind them.
    alias: Object.entries(paths).map(([name, [file]]) => ({
      find: new RegExp(`^${name}$`),
      replacement: fileURLToPath(new URL(file, import.meta.url)),
    })),
  },
  test: {
    ...(suites[mode] ?? { include: everything }),
    setupFiles: ["test/support/restore-globals.ts"],
    // Tests wait for their databases much of the time, so no core is kept free. The cap bounds their connections.
    maxWorkers: Math.min(availableParallelism(), 8),
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
}));
