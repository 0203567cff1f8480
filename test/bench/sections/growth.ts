import assert from "node:assert/strict";
import { selvedge } from "../contestants/variants.ts";
import { newUser, replaceFetch, startNeon } from "../harness/database.ts";
import { allocatedBy, interleave, median, timeEach } from "../harness/measure.ts";
import { samples, wanted } from "../harness/options.ts";
import { cannedPlayer } from "../harness/replay.ts";
import { markdown, type Report, units, withSpread } from "../harness/report.ts";

const SIZES = [10_000, 30_000, 100_000];
const LARGEST = Math.max(...SIZES);

const works = [
  { work: "Decode rows of 10 columns", call: "decode", argument: (size: number) => size },
  { work: "Include children under 200 parents", call: "includeEvents", argument: (size: number) => size },
  {
    work: "Insert rows",
    call: "insert",
    argument: (size: number) => Array.from({ length: size }, (_, n) => newUser(n)),
  },
];

export default async function growth(): Promise<Report> {
  const chosen = works.filter(({ work }) => wanted(work));
  if (!chosen.length) return { table: "" };
  await using neon = await startNeon({ events: LARGEST });
  using _ = replaceFetch(neon.send);

  const body: string[][] = [];
  for (const { work, call, argument } of chosen) {
    const runs = [];
    for (const size of SIZES) {
      const { queries } = await cannedPlayer(selvedge, neon);
      const input = argument(size);
      const run = (): any => queries[call]!(input);
      const answer = await run();
      const rows = call === "insert" ? await neon.takeInserted() : answer.flatMap((row: any) => row.events ?? row);
      assert.equal(rows.length, size, work);
      runs.push({ size, run });
    }
    // Each turn handles about as many rows, so that each meets as much garbage collection.
    const taken = await interleave(runs, 2 + samples(9), ({ size, run }) => timeEach(run, Math.round(LARGEST / size)));
    for (const [at, { size, run }] of runs.entries()) {
      const times = taken[at]!.slice(2);
      const bytes = await allocatedBy(run, 1);
      body.push([
        at ? "" : work,
        units.count(size),
        withSpread(times, "time"),
        units.time(median(times) / size),
        units.bytes(bytes),
        units.bytes(bytes / size),
      ]);
    }
  }
  return { table: markdown(["Work", "Rows", "Time", "Per row", "Allocated", "Per row"], body) };
}
