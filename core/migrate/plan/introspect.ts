import type { Family } from "../../contracts/dialect.ts";
import type { Driver } from "../../contracts/driver.ts";
import { fail } from "../../errors.ts";
import type { Handle } from "../../query/handle.ts";
import { ENGINES } from "../families/engines.ts";
import type { Wanted } from "../model/catalogue.ts";
import { describeDefinition } from "../model/definitions.ts";
import type { Namespaces } from "../model/engine.ts";
import { splitName } from "../model/names.ts";
import { compact, type Snapshot } from "../model/snapshot.ts";

/** A database or a request handle. */
export type Connected = Handle & { readonly driver: Driver };

/** What to introspect. */
export interface IntrospectOptions {
  /** Only the tables of these names, where they exist. By default, all but `selvedge_*` and the database's own. */
  readonly tables?: readonly string[] | undefined;
  /** Also its views, triggers, functions and the like, and on Postgres the tables of its other schemas. */
  readonly everything?: boolean | undefined;
}

export function familyOf(db: Connected): Family {
  return db?.driver?.dialect.family ?? fail("CONFIGURATION", "Expected a database. Pass what database(driver) gives.");
}

export const isInternal = (name: string): boolean =>
  /^(selvedge_|sqlite_|libsql_|_litestream_|_cf_|_vt_|d1_migrations$)/.test(name);

/** Reads the tables that `wanted` accepts. */
export async function readDatabase(
  db: Connected,
  wanted: Wanted,
  { namespaces = [], definitions = false }: { namespaces?: Namespaces; definitions?: boolean },
): Promise<Snapshot> {
  const family = familyOf(db);
  const { catalogue, grammar } = ENGINES[family];
  const [tables, others] = await Promise.all([
    catalogue.read(db, wanted, namespaces),
    definitions ? catalogue.readDefinitions(db, namespaces) : undefined,
  ]);
  // A key to a namespace that was not read is none of the schema's business.
  const isRead = (name: string): boolean => !splitName(name)[0] || tables.some((table) => table.name === name);
  for (const table of tables) table.foreignKeys = table.foreignKeys.filter((key) => isRead(key.table));
  return compact({
    family,
    origin: "database",
    tables: tables.sort((a, b) => (a.name < b.name ? -1 : 1)),
    definitions: others?.statements.flatMap((sql) => describeDefinition(sql, grammar) ?? []),
    omitted: others?.omitted,
  });
}

/**
 * The tables of a live database, with their columns, defaults, keys, indexes, checks and foreign keys. On Postgres
 * they are those of the current schema, unless `everything` is asked for.
 *
 * @example
 * const { tables } = await introspect(db);
 */
export function introspect(db: Connected, { tables, everything }: IntrospectOptions = {}): Promise<Snapshot> {
  return readDatabase(
    db,
    (name) => tables?.includes(name) ?? !isInternal(name),
    everything ? { namespaces: "all", definitions: true } : {},
  );
}
