import { readFileSync, writeFileSync } from "node:fs";
import { availableParallelism, cpus, loadavg, totalmem, type } from "node:os";
import { join } from "node:path";
import { root } from "../../budgets/type-cost.ts";
import { benchFolder } from "./bundle.ts";
import { markdown } from "./report.ts";

const manifest = (...folder: string[]) => JSON.parse(readFileSync(join(...folder, "package.json"), "utf8"));

const versions = (folder: string, names: string[]) =>
  names
    .map((name) => manifest(folder, "node_modules", name))
    .map(({ name, version }) => `\`${name}\` ${version}`)
    .join(", ");

const loadAtStart = loadavg()[0]!;

/** The command, versions and hardware of this run. */
export function conditions(engines: string[]): string {
  const memory = `${Math.round(totalmem() / 2 ** 30)} GiB`;
  const tools = ["typescript", "esbuild", "workerd", "hono", "@neondatabase/serverless"];
  return markdown(
    ["Run", new Date().toISOString().slice(0, 10)],
    [
      ["Command", "`npm ci --prefix test/bench && npm run bench`"],
      ["Hardware", `${cpus()[0]?.model}, ${availableParallelism()} cores, ${memory}, ${type()} ${process.arch}`],
      ["Load average before the run", loadAtStart.toFixed(1)],
      ["Selvedge", `${manifest(root).version}, on Node ${process.versions.node}`],
      ["Peers", versions(benchFolder, Object.keys(manifest(benchFolder).dependencies))],
      ["Tools", versions(root, tools)],
      ["Engines", engines.join(", ")],
    ],
  );
}

/** Replaces what stands between each name's markers in the performance page, if the page has them. */
export function rewrite(tables: Record<string, string>): void {
  const file = join(root, "docs/performance.md");
  let page = readFileSync(file, "utf8");
  for (const [name, table] of Object.entries(tables)) {
    const between = new RegExp(`(<!-- bench:${name} -->).*?(<!-- /bench -->)`, "s");
    page = page.replace(between, (_, open, close) => `${open}\n\n${table}\n\n${close}`);
  }
  writeFileSync(file, page);
}
