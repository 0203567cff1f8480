import { chmod, copyFile, mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { createClient } from "@libsql/client";
import { database } from "selvedge";
import { libsql } from "selvedge/libsql";
import { applyPlan, diff, introspect } from "selvedge/migrate";
import { expect, it, onTestFinished } from "vitest";

const { CHINOOK_DIR, CI } = process.env;

it.skipIf(!CHINOOK_DIR && CI !== "true")(
  "rebuilds all of Chinook with every cell intact (needs CHINOOK_DIR)",
  async () => {
    const folder = await mkdtemp(join(tmpdir(), "selvedge-chinook-"));
    const file = join(folder, "app.db");
    await copyFile(join(`${CHINOOK_DIR}`, "Chinook.sqlite"), file);
    await chmod(file, 0o600);
    const client = createClient({ url: pathToFileURL(file).href });
    onTestFinished(() => {
      client.close();
      return rm(folder, { recursive: true, force: true });
    });
    const db = database(libsql(client));
    const before = await introspect(db);
    async function cells() {
      const queries = before.tables.map(
        ({ name, columns }) => `select ${columns.map((column) => `quote(${column.name})`)} from ${name} order by 1, 2`,
      );
      return (await client.batch(queries)).flatMap(({ rows }) => rows.map((row) => Array.from(row).join()));
    }
    const expected = await cells();
    expect(expected).toHaveLength(15_607);

    // SQLite adds a check only by a rebuild.
    const tables = before.tables.map((table) => ({ ...table, checks: [{ name: "sane", expression: "1 < 2" }] }));
    const plan = diff(before, { ...before, origin: "schema", tables });
    for (const { name } of tables) expect(plan.statements).toContain(`drop table "${name}"`);
    await applyPlan(db, plan);

    expect(await cells()).toEqual(expected);
    expect((await introspect(db)).tables).toEqual(tables);
    expect((await client.execute("pragma foreign_key_check")).rows).toEqual([]);
  },
);
