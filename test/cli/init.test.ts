import { expect, it } from "vitest";
import { packagesOf } from "../../adapters/cli/packages.ts";
import { project } from "./project.ts";

const manifest = (fields: object) => ({ "package.json": JSON.stringify(fields) });

async function advice(files: Record<string, string>, driver: string, env = {}) {
  const app = project({ ".git/HEAD": "", ...files });
  Object.assign(app.env, env);
  const { stdout } = await app.run("init", "--driver", driver);
  return stdout.split("Next:")[1]!.trim().split(/\n\s*/);
}

it("advises the project's package manager, before the one that started it", async () => {
  expect(await advice({ "pnpm-lock.yaml": "" }, "d1", { npm_config_user_agent: "npm/11.0.0 node/v24" })).toEqual([
    "pnpm add --save-dev wrangler",
    "pnpm exec selvedge generate",
    "pnpm exec selvedge migrate",
  ]);
  expect(await advice({}, "libsql", { npm_config_user_agent: "bun/1.3.0" })).toContain("bun add @libsql/client");
});

it("does not advise installing what the project has", async () => {
  expect(await advice(manifest({ dependencies: { "@libsql/client": "^0.15.0" } }), "libsql")).toEqual([
    "npx selvedge generate",
    "npx selvedge migrate",
  ]);
});

it.each<[string, Record<string, string>, string]>([
  ["a workspace's lock file", { "yarn.lock": "", "app/package.json": "{}" }, "yarn add pg"],
  ["the nearer lock file", { "yarn.lock": "", "app/package-lock.json": "{}" }, "npm install pg"],
  ["packageManager", { "app/bun.lock": "", "app/package.json": '{"packageManager":"pnpm@10.1.0"}' }, "pnpm add pg"],
  ["a manifest with a byte order mark", { "app/package.json": '\uFEFF{"packageManager":"yarn@4.0.0"}' }, "yarn add pg"],
  ["the lock file beside a broken manifest", { "app/bun.lockb": "", "app/package.json": "{" }, "bun add pg"],
])("goes by %s", (_, files, command) => {
  const app = project({ ".git/HEAD": "", ...files });
  expect(packagesOf(app.path("app")).add("pg", { dev: false })).toBe(command);
});
