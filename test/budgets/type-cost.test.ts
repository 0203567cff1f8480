import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { beforeAll, expect, it } from "vitest";
import { instantiations } from "./budgets.ts";
import { program, selvedgeSpelling, tsc, typeCost } from "./type-cost.ts";

let cost: Record<50 | 200 | 500, number>;

beforeAll(() => {
  // Users check their code against declarations, and those in dist/ may be stale.
  const built = mkdtempSync(join(tmpdir(), "selvedge-declarations-"));
  try {
    tsc("-p", "tsconfig.build.json", "--emitDeclarationOnly", "--noCheck", "--outDir", built);
    const of = (tables: number) => typeCost(program(selvedgeSpelling, tables), built).instantiations;
    cost = { 50: of(50), 200: of(200), 500: of(500) };
  } finally {
    rmSync(built, { recursive: true });
  }
}, 300_000);

it("checks 50 tables and 50 queries within the budget", () => {
  expect(cost[50]).toBeLessThanOrEqual(instantiations.fiftyTables);
});

it("grows linearly up to 500 tables", () => {
  const early = (cost[200] - cost[50]) / 150;
  const late = (cost[500] - cost[200]) / 300;
  expect(early).toBeGreaterThan(0);
  expect(late / early).toBeLessThanOrEqual(instantiations.growth);
});
