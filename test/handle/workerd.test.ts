import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { afterAll, beforeAll, beforeEach, expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { counted, ids } from "./support.ts";

const entryPoints = [fileURLToPath(new URL("worker.ts", import.meta.url))];
const bundle = await build({ entryPoints, bundle: true, write: false, format: "esm", conditions: ["workerd"] });
const rowsWith = (balance: number) => ids.map((id) => [id, balance, [0, 255, 128]]);

eachDatabase((target) => {
  const trips = target.family === "mysql" ? 10 : 1;
  let miniflare: Miniflare;
  beforeAll(() => {
    miniflare = new Miniflare(
      convertV4MiniflareOptions({
        modules: true,
        script: bundle.outputFiles[0]!.text,
        compatibilityDate: "2026-06-01",
        cf: false,
        d1Databases: ["DB"],
        kvNamespaces: ["CACHE"],
        bindings: { LABEL: target.label, CONNECTION: JSON.stringify(target.connection) },
      }),
    );
  });
  afterAll(() => miniflare.dispose());
  beforeEach(async () => void (await get("/setup")));

  async function get(path: string) {
    const [response, requests] = await counted(target, () => miniflare.dispatchFetch(`http://localhost${path}`));
    if (!response.ok) throw new Error(await response.text());
    const { rows, d1Calls } = (await response.json()) as any;
    return { rows, calls: requests + d1Calls, timing: response.headers.get("server-timing") };
  }

  it("sends ten concurrent reads in one call, where the database has a batch", async () => {
    const timing = expect.stringMatching(`queries=10 round-trips=${trips}[" ]`);
    expect(await get("/read")).toEqual({ rows: rowsWith(100), calls: trips, timing });
    for (const answer of await Promise.all(ids.map(() => get("/read")))) {
      expect(answer).toMatchObject({ rows: rowsWith(100), timing });
    }
  });

  it.each(["kv", "cache-api"])("caches in %s, for other requests and isolates", async (store) => {
    const read = (isolate: string) => get(`/read?store=${store}&isolate=${isolate}`);
    expect(await read("a")).toMatchObject({ rows: rowsWith(100), calls: trips });
    expect(await read("a")).toMatchObject({ rows: rowsWith(100), calls: 0 });
    expect(await read("b")).toMatchObject({ rows: rowsWith(100), calls: 0 });
    await get(`/write?store=${store}&isolate=b`);
    expect(await read("a")).toMatchObject({ rows: rowsWith(5), calls: trips });
    expect(await read("b")).toMatchObject({ rows: rowsWith(5), calls: 0 });
  });
});
