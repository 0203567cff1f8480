import { once } from "node:events";
import { mkdirSync } from "node:fs";
import { dirname, resolve } from "node:path";
import type { DatabaseKind, LocalDatabaseOptions } from "../../testing/index.ts";
import { shown } from "../files.ts";
import { chosenDatabase, type Project } from "../project.ts";
import { type Outcome, Stop } from "../terminal.ts";

export const SERVERS = { libsql: 8080, neon: 4444, planetscale: 3900 } as const;

interface Flags {
  readonly port?: number;
  readonly data?: string;
  readonly temporary?: boolean;
  readonly upstream?: string;
  readonly latency?: number;
}

/** The same on every start, so that it can stay in .dev.vars. It guards nothing: the server is on loopback only. */
const CREDENTIAL = "local";

function optionsFor(project: Project, kind: DatabaseKind, flags: Flags): [LocalDatabaseOptions, where: string] {
  const { port = SERVERS[kind], latency, temporary, data } = flags;
  const shared = { port, latency };
  const front = { ...shared, user: CREDENTIAL, password: CREDENTIAL };
  const gone = "Data is deleted when the server stops.";
  if (flags.upstream !== undefined) {
    if (kind === "libsql") throw new Stop("USAGE", "--upstream is for neon and planetscale.");
    const url = flags.upstream;
    if (temporary) return [{ ...front, url }, gone];
    const database = data ?? "selvedge_dev";
    return [{ ...front, url, database }, `Data is kept in the database ${database} of the upstream server.`];
  }
  if (kind === "planetscale") {
    if (data !== undefined) throw new Stop("USAGE", "To keep PlanetScale's data, give a MySQL server as --upstream.");
    return [front, gone];
  }
  const own = kind === "libsql" ? { ...shared, authToken: CREDENTIAL } : front;
  if (temporary) return [own, gone];
  const path = data ? resolve(data) : resolve(project.root, ".selvedge", kind === "libsql" ? "libsql.db" : "neon");
  mkdirSync(dirname(path), { recursive: true });
  return [{ ...own, path }, `Data is kept in ${shown(path)}.`];
}

export async function serve(project: Project, flags: Flags, given: DatabaseKind | undefined): Promise<undefined> {
  const kind = given ?? chosenDatabase(project)?.driver;
  if (typeof kind !== "string" || kind === "d1" || kind === "pg" || kind === "mysql2") {
    const aside = kind === "d1" ? ' Local D1 needs none: "wrangler dev" serves it.' : "";
    throw new Stop("USAGE", `Name a server: ${Object.keys(SERVERS).join(", ")}.${aside}`);
  }
  const [options, where] = optionsFor(project, kind, flags);
  const { startDatabase } = await import("../../testing/index.ts");
  project.terminal.busy(() => "Starting the server");
  const server = await startDatabase(kind, options);
  const { url, authToken } = server.connection as { url: string; authToken?: string };
  const ready: Outcome = {
    data: { kind, url, authToken },
    lines: [`DATABASE_URL=${url}`, ...(authToken ? [`DATABASE_TOKEN=${authToken}`] : [])],
  };
  project.terminal.print(ready);
  project.terminal.note(`${where} Press Ctrl-C to stop.`);
  if (!project.signal.aborted) await once(project.signal, "abort");
  await server.close();
}
