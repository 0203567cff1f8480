import { readFileSync } from "node:fs";
import type { Profiler } from "node:inspector";
import { Session } from "node:inspector/promises";
import { save } from "./bundle.ts";
import { callsIn, timeEach } from "./measure.ts";

/** The module that a line of a bundle came from, by the comments that esbuild leaves. */
function origin(url: string, line: number, script?: string): string {
  if (script ? !url.endsWith(".mjs") : !url.includes("/.output/")) return url.split("/").at(-1)!;
  const above = (script ?? readFileSync(new URL(url), "utf8")).split("\n").slice(0, line);
  return above.findLast((text) => /^\/\/ \S+\.[mc]?[jt]s$/.test(text))?.replace(/^\/\/ (\.\.\/)*(dist\/)?/, "") ?? "";
}

/** Runs a warm function under the profiler of `--cpu-prof`, saves the profile and prints where the time went. */
export async function profile(work: string, run: () => unknown): Promise<void> {
  const times = await callsIn(2000, run);
  const session = new Session();
  session.connect();
  await session.post("Profiler.enable");
  await session.post("Profiler.setSamplingInterval", { interval: 200 });
  await session.post("Profiler.start");
  for (const start = performance.now(); performance.now() - start < 2500; ) await timeEach(run, Math.ceil(times / 10));
  const { profile } = await session.post("Profiler.stop");
  session.disconnect();
  printProfile(work, profile);
}

/** Saves a profile, and prints its busiest functions and modules. `script` is the bundle, if it is in no file. */
export function printProfile(work: string, profile: Profiler.Profile, script?: string): void {
  const hits = (nodes: typeof profile.nodes) => nodes.reduce((sum, node) => sum + (node.hitCount ?? 0), 0);
  const functions = Map.groupBy(profile.nodes, ({ callFrame: at }) => `${at.url}:${at.lineNumber}:${at.functionName}`);
  console.log(`\n${work}: ${save(`${work}.cpuprofile`, JSON.stringify(profile))}`);
  const busiest = (groups: Map<string, typeof profile.nodes>) =>
    [...groups].sort(([, a], [, b]) => hits(b) - hits(a)).slice(0, 20);
  const share = (nodes: typeof profile.nodes) =>
    `${((100 * hits(nodes)) / hits(profile.nodes)).toFixed(1).padStart(6)}%`;
  for (const [, nodes] of busiest(functions)) {
    const { functionName, url, lineNumber } = nodes[0]!.callFrame;
    console.log(`${share(nodes)}  ${functionName.slice(0, 60) || "(anonymous)"}  ${origin(url, lineNumber, script)}`);
  }
  console.log("By module:");
  const sampled = profile.nodes.filter(({ hitCount }) => hitCount);
  const modules = Map.groupBy(sampled, ({ callFrame: at }) => origin(at.url, at.lineNumber, script) || "(the runtime)");
  for (const [name, nodes] of busiest(modules)) console.log(`${share(nodes)}  ${name}`);
}
