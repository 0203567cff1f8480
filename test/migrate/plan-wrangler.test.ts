import { execFile } from "node:child_process";
import { mkdir, mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import * as s from "selvedge";
import { d1 } from "selvedge/d1";
import { type GenerateOptions, generateMigration, latestSnapshot } from "selvedge/migrate";
import { expect, it, onTestFinished, vi } from "vitest";
import { awkward, drift, players, teams } from "./plan-support.ts";

const wrangler = fileURLToPath(new URL("../../node_modules/wrangler/bin/wrangler.js", import.meta.url));
const offline = {
  CLOUDFLARE_CF_FETCH_ENABLED: "false",
  WRANGLER_HIDE_BANNER: "true",
  WRANGLER_SEND_ERROR_REPORTS: "false",
  WRANGLER_SEND_METRICS: "false",
};
const config = `name = "example"
compatibility_date = "2026-12-01"
send_metrics = false

[[d1_databases]]
binding = "DB"
database_name = "example"
database_id = "example"
`;

const id = s.integer().primaryKey().autoIncrement();
const shops = s.table("shops", { id, title: s.varchar(40), fee: s.decimal(10, 3) });
const stores = s.table("stores", { id, name: s.varchar(80).notNull().default(awkward), fee: s.decimal(20, 2) });
const staff = (key: () => void) =>
  s.table("staff", { id, employer: s.integer().references(key, { onDelete: "cascade" }) });

it("generates a folder that wrangler applies as it is, rebuilds included", async () => {
  const folder = await mkdtemp(join(tmpdir(), "selvedge-wrangler-"));
  onTestFinished(() => rm(folder, { recursive: true, force: true }));
  for (const [name, value] of Object.entries({ ...offline, WRANGLER_LOG_PATH: folder })) vi.stubEnv(name, value);
  await writeFile(join(folder, "wrangler.toml"), config);
  for (const part of ["down", "meta"]) await mkdir(join(folder, "migrations", part), { recursive: true });
  const snapshots: Record<string, string> = {};
  const save = (path: string, text = "") => writeFile(join(folder, "migrations", path), text);
  async function generate(name: string, tables: s.AnyTable[], options?: Partial<GenerateOptions>) {
    const made = generateMigration(tables, { dialect: s.sqlite, previous: latestSnapshot(snapshots), ...options });
    snapshots[name] = `${made?.snapshot}`;
    await save(`${name}.sql`, made?.up);
    await save(`down/${name}.sql`, made?.down);
    await save(`meta/${name}.json`, made?.snapshot);
  }

  await generate("0001_start", [shops, staff(() => shops.id), players, teams]);
  await save("0002_rows.sql", "insert into shops values (1, 'Corner', 1.005);\ninsert into staff values (1, 1);\n");
  const employees = staff(() => stores.id);
  const schema = [stores, employees, players, teams];
  const renames = [
    { from: "shops", to: "stores" },
    { table: "stores", from: "title", to: "name" },
  ];
  await generate("0003_stores", schema, { renames, allowDestructive: true });
  await promisify(execFile)(process.execPath, [wrangler, "d1", "migrations", "apply", "DB", "--local"], {
    cwd: folder,
  });

  const { getPlatformProxy } = await import("wrangler");
  const platform = await getPlatformProxy<{ DB: any }>({
    configPath: join(folder, "wrangler.toml"),
    persist: { path: join(folder, ".wrangler/state/v3") },
  });
  try {
    const db = s.database(d1(platform.env.DB));
    expect(await drift(db, schema)).toEqual([]);
    expect(await db.select().from(stores)).toEqual([{ id: 1, name: "Corner", fee: "1.01" }]);
    expect(await db.select().from(employees)).toEqual([{ id: 1, employer: 1 }]);
  } finally {
    await platform.dispose();
  }
});
