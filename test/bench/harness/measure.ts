import assert from "node:assert/strict";
import { GCProfiler, getHeapStatistics } from "node:v8";
import { options, samples } from "./options.ts";

export function quantile(values: readonly number[], share: number): number {
  const sorted = values.toSorted((a, b) => a - b);
  const place = (sorted.length - 1) * share;
  const below = sorted[Math.floor(place)]!;
  return below + (sorted[Math.ceil(place)]! - below) * (place % 1);
}

export const median = (values: readonly number[]) => quantile(values, 0.5);

/** Gives each contestant one turn a round, starting one further along each time. Answers with each one's samples. */
export async function interleave<T, S>(all: readonly T[], rounds: number, turn: (one: T) => S | Promise<S>) {
  const taken = all.map((): S[] => []);
  for (let round = 0; round < rounds; round++) {
    for (let step = 0; step < all.length; step++) {
      const at = (round + step) % all.length;
      taken[at]!.push(await turn(all[at]!));
    }
  }
  return taken;
}

/** Throws unless every contestant gave the same answer, and that answer is not empty. */
export function assertSame(work: string, answers: readonly (readonly [name: string, answer: unknown])[]): void {
  const [firstName, first] = answers[0]!;
  assert.ok(Object.keys(first as object).length, `${work}: ${firstName} gave an empty answer`);
  for (const [name, answer] of answers) {
    try {
      // A copy has plain prototypes, which the libraries are free to differ in.
      assert.deepEqual(structuredClone(answer), structuredClone(first));
    } catch (cause) {
      throw new Error(`${work}: ${name} and ${firstName} disagree`, { cause });
    }
  }
}

function cpuTime() {
  const { user, system } = process.threadCpuUsage();
  return (user + system) / 1000;
}

const now = options["cpu-time"] ? cpuTime : () => performance.now();

/** Milliseconds for each of `times` calls in a row. */
export async function timeEach(run: () => unknown, times: number): Promise<number> {
  const start = now();
  for (let done = 0; done < times; done++) await run();
  return (now() - start) / times;
}

/** Warms a function up, and says how many calls of it fill about `span` milliseconds. */
export async function callsIn(span: number, run: () => unknown): Promise<number> {
  let times = 1;
  // By CPU time, so that a busy machine does not cut the warm-up short.
  for (const start = cpuTime(); cpuTime() - start < 250; ) {
    times = Math.ceil(Math.min(times * 2, span / (await timeEach(run, times))));
  }
  return times;
}

/** Bytes of heap that one call allocates, whether or not they have been collected since. */
export async function allocatedBy(run: () => unknown, times: number): Promise<number> {
  const profiler = new GCProfiler();
  profiler.start();
  const before = getHeapStatistics().used_heap_size;
  await timeEach(run, times);
  let bytes = getHeapStatistics().used_heap_size - before;
  for (const { beforeGC, afterGC } of profiler.stop().statistics) {
    bytes += beforeGC.heapStatistics.usedHeapSize - afterGC.heapStatistics.usedHeapSize;
  }
  return bytes / times;
}

/** Times functions against each other, in turns of about 20 ms. */
export async function race(runners: readonly { name: string; run: () => unknown }[]) {
  const warm = [];
  for (const runner of runners) warm.push({ ...runner, times: await callsIn(20, runner.run) });
  const taken = await interleave(warm, samples(31), ({ run, times }) => timeEach(run, times));
  const entries = [];
  for (const [at, { name, run, times }] of warm.entries()) {
    entries.push({ name, samples: taken[at]!, memory: await allocatedBy(run, times) });
  }
  return entries;
}
