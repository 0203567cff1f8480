import { d1 } from "../../../dist/adapters/d1/index.js";
import { libsql } from "../../../dist/adapters/libsql/index.js";
import { neon } from "../../../dist/adapters/neon/fetch/index.js";
import { planetscale } from "../../../dist/adapters/planetscale/index.js";
import { startDatabase } from "../../../dist/adapters/testing/index.js";
import { database } from "../../../dist/core/index.js";
import { autoMigrate } from "../../../dist/core/migrate/index.js";
import { startD1 } from "../../support/d1.ts";
import { tree } from "../contestants/trees.ts";
import { engines, replaceFetch } from "../harness/database.ts";
import { assertSame, interleave, median, timeEach } from "../harness/measure.ts";
import { samples, wanted } from "../harness/options.ts";
import { markdown, type Report, units, withSpread } from "../harness/report.ts";

const { SELVEDGE_MYSQL_URL, SELVEDGE_POSTGRES_URL } = process.env;

const shapes = [
  { shape: "small", ...tree("small", [1, 10], 6) },
  { shape: "wide", ...tree("wide", [50, 20], 26) },
  { shape: "deep", ...tree("deep", [20, 5, 4, 3], 6) },
];

const services = [
  { service: "Neon", connect: neon, start: () => startDatabase("neon", { url: SELVEDGE_POSTGRES_URL || undefined }) },
  { service: "libSQL", connect: libsql, start: () => startDatabase("libsql") },
  {
    service: "PlanetScale",
    connect: planetscale,
    start: () => startDatabase("planetscale", { url: SELVEDGE_MYSQL_URL || undefined }),
  },
  { service: "D1", connect: d1, start: startD1 },
];

/** Runs a read once, and counts its round trips and the bytes of the bodies that went either way. */
async function observe(run: () => unknown, server: { requests: number }) {
  const send = fetch;
  let bytes = 0;
  using _ = replaceFetch(async (target, init) => {
    const request = new Request(target, init);
    bytes += (await request.clone().bytes()).length;
    const response = await send(request);
    bytes += (await response.clone().bytes()).length;
    return response;
  });
  const before = server.requests;
  const answer = await run();
  return { answer, trips: server.requests - before, bytes };
}

async function noteEngine(service: string, driver: any) {
  if (service !== "libSQL" && service !== "PlanetScale") return;
  const sql = service === "libSQL" ? "select sqlite_version()" : "select version()";
  const [[version]] = (await driver.execute({ sql, params: [] }, {})).rows;
  engines.add(
    `${service === "libSQL" ? "libSQL on SQLite" : /MariaDB/.test(version) ? "MariaDB" : "MySQL"} ${version.split("-")[0]}`,
  );
}

export default async function includes(): Promise<Report> {
  const body: string[][] = [];
  for (const { service, connect, start } of services) {
    const chosen = shapes.filter(({ shape }) => wanted(`${service}, ${shape}`));
    if (!chosen.length) continue;
    await using stack = new AsyncDisposableStack();
    const server = stack.adopt(await start(), (server) => server.close());
    const driver = connect(server.connection as any);
    const db = database(driver);
    await noteEngine(service, driver);

    for (const { shape, tables, fill, byInclude, byJson } of chosen) {
      const work = `${service}, ${shape}`;
      await autoMigrate(db, tables);
      await fill(db);
      if (service === "Neon") await driver.execute({ sql: "analyze", params: [] }, {});
      const runs = [() => byInclude(db), () => byJson(driver)];
      const [included, json] = [await observe(runs[0]!, server), await observe(runs[1]!, server)];
      assertSame(work, [
        ["Selvedge", included.answer],
        ["JSON aggregation", json.answer],
      ]);
      const taken = await interleave(runs, 5 + samples(25), (run) => timeEach(run, shape === "small" ? 10 : 1));
      const [ours, theirs] = taken.map((times) => times.slice(5)) as [number[], number[]];
      body.push([
        work,
        withSpread(ours, "time"),
        withSpread(theirs, "time"),
        `${(median(ours) / median(theirs)).toFixed(2)}×`,
        // A D1 binding does not go through fetch.
        service === "D1" ? "" : `${units.bytes(included.bytes)} / ${units.bytes(json.bytes)}`,
        `${included.trips} / ${json.trips}`,
      ]);
    }
  }
  const head = [
    "Include",
    "Selvedge",
    "JSON aggregation, by hand",
    "Ratio",
    "Bytes, Selvedge / by hand",
    "Round trips",
  ];
  return { table: markdown(head, body) };
}
