import { resolve } from "node:path";
import { parse, type TomlError } from "smol-toml";
import { fail } from "../../../core/errors.ts";
import { named } from "../../../core/migrate/migration.ts";
import type { D1Config } from "../config.ts";
import { findUp, isRecord, readJson, readText, shown } from "../files.ts";
import type { Project } from "../project.ts";

/** In the order that wrangler looks for them. */
export const WRANGLER_NAMES = ["wrangler.json", "wrangler.jsonc", "wrangler.toml"];

/** One of a Wrangler configuration's `d1_databases`. */
export interface WranglerDatabase {
  readonly binding: string;
  readonly database_name?: string;
  readonly database_id?: string;
  readonly preview_database_id?: string;
  readonly migrations_dir?: string;
}

function readToml(file: string): unknown {
  const text = readText(file);
  try {
    return parse(text);
  } catch (error) {
    // Its message goes on to quote the file, which may hold secrets.
    const { line, message } = error as TomlError;
    const reason = message.split("\n")[0]?.replace("Invalid TOML document: ", "");
    return fail("CONFIGURATION", `${named(shown(file))} is not valid TOML at line ${line}: ${reason}. Correct it.`);
  }
}

const isDatabase = (entry: unknown): entry is WranglerDatabase =>
  isRecord(entry) &&
  typeof entry.binding === "string" &&
  ["database_name", "database_id", "preview_database_id", "migrations_dir"].every((key) =>
    ["string", "undefined"].includes(typeof entry[key]),
  );

/** The D1 databases of one environment. Wrangler's environments inherit the account, and no binding. */
export function readWrangler(file: string, environment: string | undefined) {
  const refuse = (problem: string): never => fail("CONFIGURATION", `${named(shown(file))} ${problem}`);
  const top = Object(/\.toml$/i.test(file) ? readToml(file) : readJson(file));
  const environments = Object(top.env);
  if (environment !== undefined && !Object.hasOwn(environments, environment)) {
    refuse(`has no environment ${named(environment)}. It has: ${Object.keys(environments).join(", ") || "none"}.`);
  }
  const { d1_databases: databases = [], account_id: accountId = top.account_id } =
    environment === undefined ? top : Object(environments[environment]);
  if (!Array.isArray(databases) || !databases.every(isDatabase)) {
    refuse('needs "d1_databases" to be a list, each with a "binding", and with names and ids in quotes.');
  }
  return { databases: databases as WranglerDatabase[], accountId: accountId as unknown };
}

/** The database that the config means, in the Wrangler configuration that wrangler would use. */
export function findD1({ root, options }: Project, { wrangler, binding }: D1Config) {
  const file =
    (wrangler ? resolve(root, wrangler) : WRANGLER_NAMES.map((name) => findUp(root, [name])).find(Boolean)) ??
    fail("CONFIGURATION", 'D1 needs a wrangler.toml or wrangler.jsonc. Add one, or give its path as "wrangler".');
  const environment = options.env ?? (process.env.CLOUDFLARE_ENV || undefined);
  const { databases, accountId } = readWrangler(file, environment);
  const [found, another] = databases.filter(
    (one) => binding === undefined || one.binding === binding || one.database_name === binding,
  );
  if (found && !another) return { file, accountId, database: found };
  const where = `${named(shown(file))}${environment === undefined ? "" : `, in the environment ${named(environment)},`}`;
  return fail(
    "CONFIGURATION",
    databases.length
      ? `${where} has the D1 bindings ${databases.map((one) => named(one.binding)).join(", ")}. Set "binding" in selvedge.config.ts to one of them.`
      : `${where} has no D1 database. Add one under d1_databases, or choose an environment with --env.`,
  );
}
