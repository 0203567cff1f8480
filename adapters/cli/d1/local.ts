import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { tooOld } from "../../../core/transport/configuration.ts";
import { type D1Binding, d1 } from "../../d1/index.ts";
import type { D1Config } from "../config.ts";
import type { Connection } from "../connect.ts";
import { needing } from "../load-module.ts";
import type { Project } from "../project.ts";
import { findD1 } from "./wrangler-config.ts";

/** The database that `wrangler dev` and `wrangler d1 --local` use. */
export async function localD1(project: Project, config: D1Config): Promise<Connection> {
  const { file, database } = findD1(project, config);
  const { binding, database_name, database_id, preview_database_id } = database;
  const state = config.persistTo ? resolve(project.root, config.persistTo) : join(dirname(file), ".wrangler/state");
  // Miniflare would download a sample of `request.cf`, which a database does not need.
  process.env.CLOUDFLARE_CF_FETCH_ENABLED ??= "false";
  const { getPlatformProxy } = await needing("wrangler", import("wrangler"));
  if (!getPlatformProxy) tooOld("wrangler", "4");

  // With this one binding, the Worker's others need not work, and none that is marked `remote` is reached.
  const scratch = mkdtempSync(join(tmpdir(), "selvedge-d1-"));
  process.once("exit", () => rmSync(scratch, { recursive: true, force: true }));
  const configPath = join(scratch, "wrangler.json");
  const d1_databases = [{ binding, database_name, database_id, preview_database_id }];
  writeFileSync(configPath, JSON.stringify({ name: "selvedge", compatibility_date: "2025-01-01", d1_databases }));
  const proxy = await getPlatformProxy<Record<string, D1Binding>>({
    configPath,
    // Or CLOUDFLARE_ENV would be looked for in the scratch file too.
    environment: "",
    persist: { path: join(state, "v3") },
    remoteBindings: false,
  });
  return { driver: { ...d1(proxy.env[binding]), close: proxy.dispose }, label: `local D1 ${database_name ?? binding}` };
}
