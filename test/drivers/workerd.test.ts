import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { expect, it, onTestFinished, vi } from "vitest";
import { eachDatabase } from "../support/databases.ts";

const { outputFiles } = await build({
  entryPoints: [fileURLToPath(new URL("worker.ts", import.meta.url))],
  bundle: true,
  write: false,
  format: "esm",
  conditions: ["workerd"],
});

eachDatabase((target) => {
  const labels = target.label === "libsql" ? ["libsql", "libsql-fetch"] : [target.label];

  it.each(labels)("%s works in workerd without nodejs_compat, and leaves nothing open", async (label) => {
    const miniflare = new Miniflare(
      convertV4MiniflareOptions({
        modules: true,
        script: outputFiles[0]!.text,
        compatibilityDate: "2026-06-01",
        bindings: { LABEL: label, CONNECTION: JSON.stringify(target.connection) },
        d1Databases: ["DB"],
        cf: false,
      }),
    );
    onTestFinished(() => miniflare.dispose());
    const expected = {
      rowCount: 1,
      duplicate: "UNIQUE_VIOLATION",
      abandoned: target.transactions ? "ABORTED" : undefined,
      ids: [1, ...(target.driver.batch ? [2, 3] : []), ...(target.transactions ? [4] : [])],
    };
    for (const _ of ["cold", "warm"]) {
      const response = await miniflare.dispatchFetch("http://localhost/");
      expect(response.ok ? await response.json() : await response.text()).toEqual(expected);
    }
    if (target.server) await vi.waitFor(() => expect(target.server!.open).toBe(0), 4000);
  });
});
