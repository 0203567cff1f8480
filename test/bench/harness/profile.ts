import { readFileSync } from "node:fs";
import { Session } from "node:inspector/promises";
import { save } from "./bundle.ts";
import { callsIn, timeEach } from "./measure.ts";

/** The module that a line of a bundle came from, by the comments that esbuild leaves. */
function origin(url: string, line: number): string {
  if (!url.includes("/.output/")) return url.split("/").at(-1)!;
  const above = readFileSync(new URL(url), "utf8").split("\n").slice(0, line);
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

  const hits = (nodes: typeof profile.nodes) => nodes.reduce((sum, node) => sum + (node.hitCount ?? 0), 0);
  const functions = Map.groupBy(profile.nodes, ({ callFrame: at }) => `${at.url}:${at.lineNumber}:${at.functionName}`);
  console.log(`\n${work}: ${save(`${work}.cpuprofile`, JSON.stringify(profile))}`);
  for (const nodes of [...functions.values()].sort((a, b) => hits(b) - hits(a)).slice(0, 16)) {
    const { functionName, url, lineNumber } = nodes[0]!.callFrame;
    const share = ((100 * hits(nodes)) / hits(profile.nodes)).toFixed(1).padStart(6);
    console.log(`${share}%  ${functionName.slice(0, 60) || "(anonymous)"}  ${origin(url, lineNumber)}`);
  }
}
