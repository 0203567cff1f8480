import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { expect, it } from "vitest";

const here = fileURLToPath(new URL(".", import.meta.url));

async function bundle(contents: string) {
  const { outputFiles, metafile } = await build({
    stdin: { contents, resolveDir: here, loader: "ts" },
    tsconfig: `${here}../../tsconfig.json`,
    loader: { ".sql": "text" },
    bundle: true,
    format: "esm",
    metafile: true,
    write: false,
  });
  const files = Object.entries(Object.values(metafile.outputs)[0]!.inputs).filter(([, file]) => file.bytesInOutput);
  const layers = files.flatMap(([path]) => /core\/(template|repository)\/(active-record)?/.exec(path)?.[0] ?? []);
  return { script: outputFiles[0]!.text, layers: [...new Set(layers)].sort() };
}

it("bundles only the layers that are imported", async () => {
  expect((await bundle('export * from "selvedge"')).layers).toEqual([]);
  expect((await bundle('export * from "selvedge/template"')).layers).toEqual(["core/template/"]);
  expect((await bundle('export { repository } from "selvedge/repository"')).layers).toEqual(["core/repository/"]);
  expect((await bundle('export * from "selvedge/repository"')).layers).toContain("core/repository/active-record");
});

it("runs an imported .sql file, a repository and a record in workerd", async () => {
  const { script } = await bundle(`
    import { database, integer, table, text } from "selvedge";
    import { d1 } from "selvedge/d1";
    import { autoMigrate } from "selvedge/migrate";
    import { activeRecords, repository } from "selvedge/repository";
    import { templates } from "selvedge/template";
    import searchBooks from "./sql/search-books.sql";

    const books = table("books", { id: integer().primaryKey(), title: text(), pages: integer() });
    const statements = templates({ searchBooks });
    export default {
      async fetch(request, env) {
        const db = database(d1(env.DB));
        await autoMigrate(db, [books]);
        await repository(db, books).createMany([{ id: 1, pages: 5 }, { id: 2, pages: 500 }]);
        const book = await activeRecords(repository(db, books)).get(2);
        book.title = "Emma";
        await book.save();
        return Response.json(await statements.searchBooks.list(db, { minPages: 100 }));
      },
    };`);
  const options = { modules: true, script, compatibilityDate: "2026-12-01", d1Databases: ["DB"], cf: false };
  const miniflare = new Miniflare(convertV4MiniflareOptions(options));
  try {
    const response = await miniflare.dispatchFetch("http://localhost/");
    expect(await response.json()).toEqual([{ id: 2, title: "Emma", note: "café; -- :not /* a */'parameter'" }]);
  } finally {
    await miniflare.dispose();
  }
});
