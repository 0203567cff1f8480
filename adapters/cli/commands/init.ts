import { appendFileSync, existsSync, readFileSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { fail } from "../../../core/errors.ts";
import type { DRIVERS } from "../check-config.ts";
import { readWrangler, WRANGLER_NAMES } from "../d1/wrangler-config.ts";
import { createFile, isFile, shown } from "../files.ts";
import { packagesOf } from "../packages.ts";
import { CONFIG_NAMES, type Context } from "../project.ts";
import { literal } from "../source-code.ts";
import type { Outcome } from "../terminal.ts";

type DriverName = keyof typeof DRIVERS;

/** What each driver's project starts with. The URLs are those of "selvedge serve". */
const STARTS: Record<DriverName, { label: string; client: string; variables?: string }> = {
  libsql: {
    label: "Turso, libSQL or a SQLite file",
    client: "@libsql/client",
    variables: "DATABASE_URL=file:local.db\nDATABASE_TOKEN=\n",
  },
  d1: { label: "Cloudflare D1", client: "wrangler" },
  neon: {
    label: "Neon",
    client: "@neondatabase/serverless",
    variables: '# The connection string from Neon, or the one that "selvedge serve neon" prints.\nDATABASE_URL=\n',
  },
  planetscale: {
    label: "PlanetScale",
    client: "@planetscale/database",
    variables: '# The URL from PlanetScale, or the one that "selvedge serve planetscale" prints.\nDATABASE_URL=\n',
  },
  pg: {
    label: "Another PostgreSQL",
    client: "pg",
    variables: "# postgres://user:password@host/database\nDATABASE_URL=\n",
  },
  mysql2: {
    label: "Another MySQL, or MariaDB",
    client: "mysql2",
    variables: "# mysql://user:password@host/database\nDATABASE_URL=\n",
  },
};

export const STARTER_SCHEMA = `import { integer, table, text, timestamp, varchar } from "selvedge";

export const users = table("users", {
  id: integer().primaryKey().autoIncrement(),
  email: varchar(255).notNull().unique(),
  name: text(),
  createdAt: timestamp().notNull().defaultNow(),
});
`;

function configText(driver: DriverName, binding: string | undefined, migrations: string): string {
  const fields = {
    d1: `binding: ${literal(binding ?? "DB")}`,
    libsql: "url: env.DATABASE_URL, authToken: env.DATABASE_TOKEN",
    neon: "url: env.DATABASE_URL",
    planetscale: "url: env.DATABASE_URL",
    pg: "url: env.DATABASE_URL",
    mysql2: "url: env.DATABASE_URL",
  };
  const [open, close] = driver === "d1" ? ["", ""] : ["(env) => (", ")"];
  return `import { defineConfig } from "selvedge/cli";

export default defineConfig(${open}{
  schema: "src/schema.ts",
  migrations: ${literal(migrations)},
  database: { driver: "${driver}", ${fields[driver]} },
}${close});
`;
}

function wranglerText(): string {
  const name =
    basename(process.cwd())
      .toLowerCase()
      .match(/[a-z\d]+/g)
      ?.join("-") ?? "app";
  return `name = "${name}"
compatibility_date = "2026-01-01"
compatibility_flags = ["enable_request_signal"]

[[d1_databases]]
binding = "DB"
database_name = "${name}"
# For --remote, add the database_id that "wrangler d1 create ${name}" prints.
`;
}

/** Adds to .gitignore what it lacks, and says whether it lacked any. */
function ignore(patterns: readonly string[]): boolean {
  const text = isFile(".gitignore") ? readFileSync(".gitignore", "utf8") : "";
  const missing = patterns.filter((pattern) => !text.split(/\r?\n/).includes(pattern));
  if (missing.length) appendFileSync(".gitignore", `${/[^\n]$/.test(text) ? "\n" : ""}${missing.join("\n")}\n`);
  return missing.length > 0;
}

export async function init({ terminal }: Context, flags: { driver?: DriverName }): Promise<Outcome> {
  const existing = CONFIG_NAMES.find(isFile);
  if (existing) fail("CONFIGURATION", `${existing} already exists, so nothing was changed. Edit it instead.`);
  const wrangler = WRANGLER_NAMES.find(isFile);
  const databases = wrangler ? readWrangler(resolve(wrangler), undefined).databases : [];
  const packages = packagesOf(process.cwd());
  // Wrangler is in many projects that have no D1.
  const inUse = (name: DriverName) => (name === "d1" ? databases.length > 0 : packages.has(STARTS[name].client));
  const driver =
    flags.driver ??
    (await terminal.choose(
      "Which database will you use?",
      Object.entries(STARTS)
        .map(([name, { label }]) => [name as DriverName, label] as const)
        .sort(([a], [b]) => Number(inUse(b)) - Number(inUse(a))),
      `Say which database with --driver: ${Object.keys(STARTS).join(", ")}.`,
    ));
  const { client, variables } = STARTS[driver];
  const d1 =
    driver === "d1" && databases.length > 1
      ? await terminal.choose(
          "Which D1 database?",
          databases.map((one) => [one, one.binding] as const),
          `${wrangler} has several D1 databases. Run this in a terminal, or write selvedge.config.ts by hand.`,
        )
      : databases.find(() => driver === "d1");

  const files: Record<string, string> = {
    "selvedge.config.ts": configText(driver, d1?.binding, d1?.migrations_dir ?? "migrations"),
    [join("src", "schema.ts")]: STARTER_SCHEMA,
  };
  // Wrangler stops reading .env once there is a .dev.vars, and the other way round would not be read at all.
  const variableFile = isFile(".dev.vars") ? ".dev.vars" : ".env";
  if (variables) files[variableFile] = variables;
  if (driver === "d1" && !wrangler) files["wrangler.toml"] = wranglerText();
  const kept = Object.keys(files).filter((path) => existsSync(path));
  const created = Object.keys(files).filter((path) => !kept.includes(path));
  for (const path of created) createFile(resolve(path), files[path] as string);
  const local = { d1: [".wrangler"], libsql: ["local.db*"], neon: [], planetscale: [], pg: [], mysql2: [] }[driver];
  const ignored = ignore(["node_modules", ".env", ".dev.vars", ".selvedge", ...local]);

  const next = packages.has(client) ? [] : [packages.add(client, { dev: driver === "d1" })];
  if (variables && (driver !== "libsql" || kept.includes(variableFile)))
    next.push(`set DATABASE_URL in ${variableFile}`);
  if (driver === "d1" && wrangler && !d1) next.push(`add a D1 database with the binding DB to ${wrangler}`);
  next.push(packages.run("selvedge generate"), packages.run("selvedge migrate"));
  return {
    data: { driver, created: created.map(shown), kept: kept.map(shown) },
    lines: [
      ...created.map((path) => `  created ${shown(path)}`),
      ...kept.map((path) => `  kept    ${shown(path)}`),
      ...(ignored ? ["  updated .gitignore"] : []),
      "Next:",
      ...next.map((step) => `  ${step}`),
    ],
  };
}
