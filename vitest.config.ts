import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const paths: Record<string, [string]> = JSON.parse(readFileSync(new URL("tsconfig.json", import.meta.url), "utf8"))
  .compilerOptions.paths;

export default defineConfig({
  resolve: {
    // Tests import the package by its public names and reach the source behind them.
    alias: Object.entries(paths).map(([name, [file]]) => ({
      find: new RegExp(`^${name}$`),
      replacement: fileURLToPath(new URL(file, import.meta.url)),
    })),
  },
  test: {
    include: ["test/**/*.test.ts"],
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
