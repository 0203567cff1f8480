import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { weights } from "../contestants/northwind/shape.ts";
import type { Setting } from "../contestants/northwind/variant.ts";
import { bundle } from "../harness/bundle.ts";
import { startNeon } from "../harness/database.ts";
import { assertSame, interleave } from "../harness/measure.ts";
import { mix, northwindSetup } from "../harness/northwind.ts";
import { entered, options, samples, wanted } from "../harness/options.ts";
import { printProfile } from "../harness/profile.ts";
import { compare, type Report, type Row, type Target } from "../harness/report.ts";
import { profileWorker, workerdClock } from "../harness/workerd.ts";

const contestants = [
  { name: "Selvedge", file: "selvedge", lifetime: "scope" },
  { name: "Selvedge detached()", file: "selvedge", lifetime: "detached" },
  { name: "Selvedge shared", file: "selvedge", lifetime: "shared" },
  { name: "Drizzle rc", file: "drizzle" },
];

const target = (label: string, ours: string, ratio: number): Target => ({
  label: `CPU per request in workerd, ${label}`,
  ratio,
  among: (name) => name === ours || name === "Drizzle rc",
});

const works: (Setting & { work: string; targets?: Target[] })[] = [
  {
    work: "D1 replayed, prepared",
    engine: "replayed",
    prepared: true,
    router: "hono",
    targets: [target("D1 replayed", "Selvedge", 1.5), target("D1 replayed, no scope", "Selvedge shared", 0.9)],
  },
  { work: "D1 replayed, built each time", engine: "replayed", prepared: false, router: "hono" },
  { work: "D1 replayed, without Hono", engine: "replayed", prepared: true, router: "plain" },
  {
    work: "Miniflare's D1, prepared",
    engine: "d1",
    prepared: true,
    router: "hono",
    targets: [target("with Miniflare's D1", "Selvedge", 1)],
  },
  { work: "Neon, prepared", engine: "neon", prepared: true, router: "hono", targets: [target("Neon", "Selvedge", 1)] },
  { work: "Neon, built each time", engine: "neon", prepared: false, router: "hono" },
];

/** Sends requests over a service binding, so that HTTP parsing does not drown the differences. */
const sender = `export default {
  async fetch(request, env) {
    const { to, paths } = await request.json();
    let body;
    for (const path of paths) {
      const response = await env[to].fetch("http://app" + path);
      body = await response.text();
      if (!response.ok) return new Response(path + ": " + body, { status: 500 });
    }
    return new Response(body);
  },
};`;

/** A sixth of the mix. Turns are short, so that whatever else the machine does falls on all alike. */
const TURN = mix.length / 6;

async function measure({ work, targets, ...setting }: (typeof works)[number], url = ""): Promise<Row | undefined> {
  const entrants = entered(contestants).filter(({ lifetime }) => lifetime !== "detached" || setting.router === "plain");
  const common = { modules: true, compatibilityDate: "2026-12-01", d1Databases: { DB: "db" }, bindings: { URL: url } };
  const workers = [];
  for (const [at, { file, lifetime }] of entrants.entries()) {
    const define = { SETTING: JSON.stringify({ ...setting, lifetime }) };
    workers.push({
      ...common,
      name: `w${at}`,
      script: await bundle(`contestants/northwind/${file}.ts`, {}, { define }),
    });
  }
  const serviceBindings = Object.fromEntries(workers.map(({ name }) => [name, name]));
  const miniflare = new Miniflare(
    convertV4MiniflareOptions({
      cf: false,
      ...(options.profile && { inspectorPort: 0 }),
      workers: [{ ...common, name: "sender", script: sender, serviceBindings }, ...workers],
    }),
  );
  async function send(to: string, paths: string[]) {
    const response = await miniflare.dispatchFetch("http://sender", {
      method: "POST",
      body: JSON.stringify({ to, paths }),
    });
    const body = await response.text();
    if (!response.ok) throw new Error(`${work}: ${body}`);
    return JSON.parse(body);
  }
  try {
    if (setting.engine !== "neon") {
      const d1 = await miniflare.getD1Database("DB");
      for (const statement of northwindSetup(false)) await d1.prepare(statement).run();
    }
    for (const route of Object.keys(weights)) {
      const answers = workers.map(
        async ({ name }, at) => [entrants[at]!.name, await send(name, [`/${route}/7`])] as const,
      );
      assertSame(`${work}, ${route}`, await Promise.all(answers));
    }

    const replayed = setting.engine === "replayed";
    await interleave(workers, replayed ? 8 : 2, ({ name }) => send(name, mix));
    if (options.profile) {
      const paths = Array.from({ length: replayed ? 30 : 4 }, () => mix).flat();
      printProfile(work, await profileWorker(miniflare, "w0", () => send("w0", paths)), workers[0]!.script);
      return;
    }
    const clock = workerdClock();
    let turns = 0;
    const taken = await interleave(workers, 6 * samples(replayed ? 10 : 2), async ({ name }) => {
      const from = (Math.floor(turns++ / workers.length) * TURN) % mix.length;
      const before = clock();
      await send(name, mix.slice(from, from + TURN));
      return (clock() - before) / TURN;
    });
    return { work, unit: "time", targets, entries: entrants.map(({ name }, at) => ({ name, samples: taken[at]! })) };
  } finally {
    await miniflare.dispose();
  }
}

export default async function cpu(): Promise<Report> {
  const chosen = works.filter(({ work }) => wanted(work));
  if (chosen.length && process.platform !== "linux") return { table: "Not measured: it reads Linux's /proc." };
  await using neon = chosen.some(({ engine }) => engine === "neon") ? await startNeon() : undefined;
  for (const statement of neon ? northwindSetup(true) : []) await neon!.query(statement);
  const rows: Row[] = [];
  for (const work of chosen) {
    const row = await measure(work, neon?.url);
    if (row) rows.push(row);
  }
  return compare(rows);
}
