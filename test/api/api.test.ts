import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { root, scratchFolder, tool } from "../support/commands.ts";
import { reportOf } from "./report.ts";

const built = await scratchFolder();

// Whatever is in the report has been promised to users. After adding to the API, run `npm test -- test/api -u`.
it("has the public API of the committed report", async () => {
  await tool("tsc", "-p", "tsconfig.build.json", "--emitDeclarationOnly", "--outDir", join(built, "dist"));
  const { exports } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  const entries = Object.entries<any>(exports)
    .filter(([path]) => path !== "./package.json")
    .map(([path, target]) => [
      `selvedge${path.slice(1)}`,
      join(built, target.types ?? target.replace(/\.js$/, ".d.ts")),
    ]);
  await expect(reportOf(Object.fromEntries(entries))).toMatchFileSnapshot("public-api.txt");
});
