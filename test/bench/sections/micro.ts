import assert from "node:assert/strict";
import {
  containers,
  drizzle,
  drizzleJit,
  drizzleRc,
  floor,
  kysely,
  selvedge,
  selvedgeSealed,
} from "../contestants/variants.ts";
import { loadContestant, type Variant } from "../harness/bundle.ts";
import { replaceFetch, startNeon } from "../harness/database.ts";
import { race } from "../harness/measure.ts";
import { entered, options, wanted } from "../harness/options.ts";
import { profile } from "../harness/profile.ts";
import { cannedPlayer, replay, type Work, works } from "../harness/replay.ts";
import { compare, type Report, type Row } from "../harness/report.ts";

const { point, joins, decode, insert, include } = works;

// Kysely has no decoder, so its figure for decoding is that of the canned client's generated code.
const decodes = (name: string) => name !== "Kysely";

const queryWorks: Work[] = [
  { ...point, targets: [{ ratio: 0.7 }] },
  { ...joins, targets: [{ ratio: 0.7 }] },
  { ...point, work: "Point select, prepared", call: "preparedPoint", targets: [{ ratio: 1 }] },
  { ...joins, work: "Two joins, prepared", call: "preparedJoins", targets: [{ ratio: 1 }] },
  {
    ...decode,
    targets: [
      {
        label: `${decode.work}, no code generation`,
        ratio: 1,
        among: (name) => decodes(name) && !name.endsWith("jit") && name !== selvedge.name,
      },
      { label: `${decode.work}, code generation allowed`, ratio: 1, among: decodes },
    ],
  },
  { ...insert, targets: [{ ratio: 0.7 }] },
  { ...include, targets: [{ ratio: 1 }] },
];

const parsedDecode: Work = { ...decode, work: "Decode, Drizzle given numbers and booleans ready-made" };

async function queries(): Promise<Row[]> {
  const chosen = [...queryWorks, parsedDecode].filter(({ work }) => wanted(work));
  if (!chosen.length) return [];
  await using neon = await startNeon();
  using _ = replaceFetch(neon.send);
  const enter = (variants: Variant[], parsed: boolean) =>
    Promise.all(entered(variants).map((variant) => cannedPlayer(variant, neon, parsed)));
  const players = await enter([selvedge, selvedgeSealed, drizzle, drizzleRc, drizzleJit, kysely, floor], false);
  const rows: Row[] = [];
  for (const work of chosen) {
    if (work !== parsedDecode) rows.push(...(await replay(work, players, neon)));
    else if (!options.alone) {
      rows.push(...(await replay(work, [players[0]!, ...(await enter([drizzleRc, drizzleJit], true))], neon)));
    }
  }
  return rows;
}

async function scopes(): Promise<Row[]> {
  const work = "Open a scope, resolve 10 services, dispose";
  if (!wanted(work)) return [];
  const runners = [];
  for (const variant of entered(containers)) {
    const { scope, outcome } = await loadContestant(variant, "scope");
    // Twice, so that a scoped service that outlived its scope shows.
    for (const _ of [1, 2])
      assert.deepEqual([variant.name, await outcome(scope)], [variant.name, { total: 5, disposed: 2 }]);
    runners.push({ name: variant.name, run: scope });
  }
  if (!options.profile) return [{ work, unit: "time", entries: await race(runners), targets: [{ ratio: 0.4 }] }];
  await profile(work, runners[0]!.run);
  return [];
}

export default async function micro(): Promise<Report> {
  return compare(await queries(), await scopes());
}
