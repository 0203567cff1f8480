import * as variants from "../contestants/variants.ts";
import { loadContestant } from "../harness/bundle.ts";
import { replaceFetch, startNeon } from "../harness/database.ts";
import { entered, wanted } from "../harness/options.ts";
import { type Player, replay, works } from "../harness/replay.ts";
import { compare, type Report, type Row } from "../harness/report.ts";
import { Tape } from "../harness/tape.ts";

const { selvedge, selvedgeFetch, drizzle, drizzleRc, drizzleJit, drizzleLight, drizzleLightJit, kysely, floor } =
  variants;
const all = [selvedge, selvedgeFetch, drizzle, drizzleRc, drizzleJit, drizzleLight, drizzleLightJit, kysely, floor];

/** The same queries through each contestant's real client, with only `fetch` canned. */
export default async function throughClients(): Promise<Report> {
  await using neon = await startNeon();
  let send: (target: unknown, init: unknown) => unknown;
  using _ = replaceFetch((target, init) => send(target, init));

  const players: Player[] = [];
  for (const variant of entered(all)) {
    const tape = new Tape();
    const play = tape.player(async (target, init) => {
      const response = await neon.send(target, init);
      const { ok, status, headers } = response;
      const bytes = await response.arrayBuffer();
      const text = () => Buffer.from(bytes).toString();
      // A real Response costs more than most of what is measured here.
      return async () => ({
        ok,
        status,
        headers,
        arrayBuffer: async () => bytes,
        text: async () => text(),
        json: async () => JSON.parse(text()),
      });
    });
    const own = (await loadContestant(variant, "queries")).queries(neon.url);
    const queries: Player["queries"] = {};
    for (const { call } of Object.values(works)) {
      const query = own[call];
      queries[call] = (argument) => {
        send = play;
        return query(argument);
      };
    }
    players.push({ name: variant.name, tape, queries });
  }

  const rows: Row[] = [];
  for (const work of Object.values(works)) if (wanted(work.work)) rows.push(...(await replay(work, players, neon)));
  return compare(rows);
}
