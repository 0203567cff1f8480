import { drizzle, drizzleLight, drizzleRc, floor, kysely, selvedge } from "../contestants/variants.ts";
import { loadContestant } from "../harness/bundle.ts";
import { replaceFetch, startNeon } from "../harness/database.ts";
import { assertSame } from "../harness/measure.ts";
import { entered, wanted } from "../harness/options.ts";
import { compare, type Report } from "../harness/report.ts";

export default async function trips(): Promise<Report> {
  const work = "HTTP requests for ten concurrent reads";
  if (!wanted(work)) return compare([]);
  await using neon = await startNeon();
  using _ = replaceFetch(neon.send);
  const entries = [];
  const answers: [string, unknown][] = [];
  for (const variant of entered([selvedge, drizzle, drizzleRc, drizzleLight, kysely, floor])) {
    const { tenReads } = (await loadContestant(variant, "queries")).queries(neon.url);
    const before = neon.server.requests;
    answers.push([variant.name, await tenReads([1, 2, 3, 4, 5, 6, 7, 8, 9, 10])]);
    entries.push({ name: variant.name, samples: [neon.server.requests - before] });
  }
  assertSame(work, answers);
  return compare([{ work, unit: "count", entries, targets: [{ limit: 1 }] }]);
}
