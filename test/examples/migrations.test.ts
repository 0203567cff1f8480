import { expect, test } from "vitest";
import { root, run } from "../support/commands.ts";

test.each(["examples-workers", "examples-lambda"])("the migrations of %s match its schema", async (example) => {
  const check = ["-c", `${example}/selvedge.config.ts`, "check", "--offline", "--json"];
  expect(JSON.parse(await run(root, "npm", "run", "--silent", "selvedge", "--", ...check))).toMatchObject({ ok: true });
});
