import { Agent, get } from "node:http";
import { text } from "node:stream/consumers";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { scenarios } from "../contestants/scenarios.ts";
import { drizzle, drizzleLight, drizzleRc, selvedgeFetch } from "../contestants/variants.ts";
import { bundle, type Variant } from "../harness/bundle.ts";
import { type Neon, startNeon } from "../harness/database.ts";
import { assertSame, interleave, quantile } from "../harness/measure.ts";
import { entered, samples, wanted } from "../harness/options.ts";
import { markdown, type Report, units, withSpread } from "../harness/report.ts";

const CLIENTS = 8;
const TURN_MS = 400;

async function startWorker(variant: Variant, neon: Neon, stack: AsyncDisposableStack) {
  const script = await bundle(`contestants/${variant.folder}/worker.ts`, variant, {
    banner: {
      js: `const DATABASE_URL = ${JSON.stringify(neon.url)};
        { const send = fetch; globalThis.fetch = (_, init) => send(${JSON.stringify(neon.endpoint)}, init); }`,
    },
  });
  const miniflare = new Miniflare(
    convertV4MiniflareOptions({ modules: true, script, compatibilityDate: "2026-12-01", cf: false }),
  );
  stack.defer(() => miniflare.dispose());
  const origin = await miniflare.ready;
  // The timeout retires an idle socket before workerd does.
  const agent = stack.adopt(new Agent({ keepAlive: true, timeout: 2000 }), (agent) => agent.destroy());
  async function request(path: string) {
    const response = await new Promise<any>((resolve, reject) =>
      get(new URL(path, origin), { agent }, resolve).on("error", reject),
    );
    const body = await text(response);
    if (response.statusCode !== 200) throw new Error(`${variant.name} ${path}: ${body}`);
    return body;
  }
  return { name: variant.name, request };
}

/** Keeps a fixed number of requests in flight for one turn. */
async function turn(request: (n: number) => Promise<unknown>) {
  const latencies: number[] = [];
  const start = performance.now();
  let sent = 0;
  async function client() {
    for (let asked = start; asked - start < TURN_MS; asked = performance.now()) {
      await request((sent++ % 100) + 1);
      latencies.push(performance.now() - asked);
    }
  }
  await Promise.all(Array.from({ length: CLIENTS }, client));
  return { rate: (1000 * sent) / (performance.now() - start), latencies };
}

async function atLatency(latency: number): Promise<string> {
  await using stack = new AsyncDisposableStack();
  const neon = stack.use(await startNeon({ latency }));
  const workers = [];
  for (const variant of entered([selvedgeFetch, drizzle, drizzleRc, drizzleLight])) {
    workers.push(await startWorker(variant, neon, stack));
  }

  // Warms up the Workers and the server's connections.
  await interleave(workers, samples(4), ({ request }) => turn((n) => request(`/0/${n}`)));

  const body: string[][] = [];
  for (const [at, scenario] of Object.keys(scenarios).entries()) {
    if (!wanted(scenario)) continue;
    const answers: [string, unknown][] = [];
    const trips: number[] = [];
    for (const { name, request } of workers) {
      await neon.query("update accounts set balance = 1000000");
      await neon.query(
        "insert into settings values ('setting 7', 'old') on conflict (name) do update set content = 'old'",
      );
      const before = neon.server.requests;
      answers.push([name, JSON.parse(await request(`/${at}/7`))]);
      trips.push(neon.server.requests - before);
    }
    assertSame(scenario, answers);

    const taken = await interleave(workers, 1 + samples(5), ({ request }) => turn((n) => request(`/${at}/${n}`)));
    for (const [place, { name }] of workers.entries()) {
      const [_warmUp, ...turns] = taken[place]!;
      const latencies = turns.flatMap((one) => one.latencies);
      body.push([
        place ? "" : scenario,
        name,
        withSpread(
          turns.map((one) => one.rate),
          "count",
        ),
        units.time(quantile(latencies, 0.5)),
        units.time(quantile(latencies, 0.99)),
        `${trips[place]}`,
      ]);
    }
  }
  return markdown([`At ${latency} ms`, "Contestant", "Requests/s", "p50", "p99", "Round trips"], body);
}

export default async function workerd(): Promise<Report> {
  if (!Object.keys(scenarios).some(wanted)) return { table: "" };
  return { table: `${await atLatency(0)}\n\n${await atLatency(20)}` };
}
