import assert from "node:assert/strict";
import { gzipSync } from "node:zlib";
import * as variants from "../contestants/variants.ts";
import { bundle, load, type Variant } from "../harness/bundle.ts";
import { newUser, replaceFetch, startNeon } from "../harness/database.ts";
import { assertSame } from "../harness/measure.ts";
import { entered, wanted } from "../harness/options.ts";
import { compare, type Report, type Row } from "../harness/report.ts";

const { selvedge, selvedgeFetch, drizzle, drizzleRc, drizzleLight, kysely, floor } = variants;
export const apps = entered([selvedge, selvedgeFetch, drizzle, drizzleRc, drizzleLight, kysely, floor]);

export const minified = (variant: Variant, file: string, external: string[] = []) =>
  bundle(`contestants/${variant.folder}/${file}.ts`, variant, { minify: true, legalComments: "none", external });

const sized = (name: string, code: string) => ({
  name,
  samples: [gzipSync(code, { level: 9 }).length],
  memory: Buffer.byteLength(code),
});

async function withoutClient() {
  const clients = ["@neondatabase/serverless", "@drizzle-team/minipg"];
  // neon/fetch is its own client, so it has no place here.
  const others = apps.filter((variant) => variant !== selvedgeFetch);
  return Promise.all(others.map(async (variant) => sized(variant.name, await minified(variant, "app", clients))));
}

async function withClient() {
  await using neon = await startNeon();
  using _ = replaceFetch(neon.send);
  const entries = [];
  const answers: [string, unknown][] = [];
  for (const variant of apps) {
    const code = await minified(variant, "app");
    const { default: app } = await load(`${variant.name} app`, code);
    answers.push([variant.name, [await app(neon.url, newUser(1)), await neon.takeInserted()]]);
    entries.push(sized(variant.name, code));
  }
  assertSame("The app", answers);
  return entries;
}

async function containers() {
  const entries = [];
  for (const variant of entered(variants.containers)) {
    const code = await minified(variant, "container");
    const log: string[] = [];
    await (await load(`${variant.name} container`, code)).default(log);
    assert.deepEqual(log, ["hello", "closed"], `${variant.name} did other work`);
    entries.push(sized(variant.name, code));
  }
  return entries;
}

export default async function size(): Promise<Report> {
  const works = [
    { work: "App, gzipped, client external", measure: withoutClient, targets: [{ ratio: 1 }] },
    { work: "App, gzipped, with all it needs to reach Neon", measure: withClient, targets: [{ ratio: 0.25 }] },
    { work: "Container with 3 services, gzipped", measure: containers, targets: [{ limit: 3000 }] },
  ];
  const rows: Row[] = [];
  for (const { work, measure, targets } of works) {
    if (wanted(work)) rows.push({ work, unit: "bytes", entries: await measure(), targets });
  }
  const ofApp = (row: Row) => row.work.startsWith("App");
  return compare(
    rows.filter(ofApp),
    rows.filter((row) => !ofApp(row)),
  );
}
