import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { benchFolder, save } from "../harness/bundle.ts";
import { interleave, median } from "../harness/measure.ts";
import { samples, wanted } from "../harness/options.ts";
import { compare, type Report } from "../harness/report.ts";
import { apps, minified } from "./size.ts";

export default async function cold(): Promise<Report> {
  const work = "Fresh process to first request sent, Neon";
  if (!wanted(work)) return compare([]);
  const files = await Promise.all(apps.map(async (app) => save(`${app.name} app.mjs`, await minified(app, "app"))));
  const taken = await interleave(files, samples(31), (file) => {
    const args = [join(benchFolder, "harness/first-request.mjs"), pathToFileURL(file).href];
    const start = JSON.parse(execFileSync(process.execPath, args, { encoding: "utf8" }));
    const { query, params } = JSON.parse(start.body);
    assert.match(query, /^select .* from "?users"? where/);
    assert.deepEqual(params.map(String), ["1"]);
    return start;
  });
  const entries = apps.map(({ name }, at) => ({
    name,
    samples: taken[at]!.map((start) => start.time),
    memory: median(taken[at]!.map((start) => start.heap)),
  }));
  return compare([{ work, unit: "time", entries, targets: [{ ratio: 0.33 }] }]);
}
