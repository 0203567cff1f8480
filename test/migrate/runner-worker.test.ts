import { build } from "esbuild";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { expect, it, onTestFinished } from "vitest";

const contents = `
  import { database, sql } from "selvedge";
  import { d1 } from "selvedge/d1";
  import { migrate, parseMigrationFiles } from "selvedge/migrate";

  const utf16 = (text) => new Uint8Array(Uint16Array.from("\\uFEFF" + text, (unit) => unit.charCodeAt(0)).buffer);
  const migrations = parseMigrationFiles([
    { path: "0001_counter.sql", content: utf16("create table counter (n integer); insert into counter values (0)") },
    { path: "0002_add.ts", module: { up: (db) => db.execute(sql\`update counter set n = n + 100\`) } },
  ]);

  export default {
    async fetch(request, env) {
      const { applied } = await migrate(database(d1(env.DB)), migrations);
      return Response.json({ applied, n: await env.DB.prepare("select n from counter").first("n") });
    },
  };`;

it("migrates D1 from inside a Worker, once for five requests at the same time", async () => {
  const stdin = { contents, resolveDir: import.meta.dirname };
  const { outputFiles } = await build({ stdin, bundle: true, format: "esm", write: false, tsconfig: "tsconfig.json" });
  const worker = new Miniflare(
    convertV4MiniflareOptions({
      modules: true,
      script: outputFiles[0]!.text,
      compatibilityDate: "2026-12-01",
      d1Databases: ["DB"],
      cf: false,
    }),
  );
  onTestFinished(() => worker.dispose());
  const request = async (): Promise<any> => (await worker.dispatchFetch("http://localhost/")).json();
  const answers = await Promise.all(Array.from({ length: 5 }, request));
  expect(answers.map(({ n }) => n)).toEqual([100, 100, 100, 100, 100]);
  expect(answers.flatMap(({ applied }) => applied)).toMatchObject([{ id: "0001_counter" }, { id: "0002_add" }]);
});
