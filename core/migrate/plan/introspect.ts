import type { Family } from "../../contracts/dialect.ts";
import type { Driver } from "../../contracts/driver.ts";
import { fail } from "../../errors.ts";
import type { Handle } from "../../query/handle.ts";
import { ENGINES } from "../families/engines.ts";
import type { Wanted } from "../model/catalogue.ts";
import { compact, type Snapshot } from "../model/snapshot.ts";

/** A database or a request handle. */
export type Connected = Handle & { readonly driver: Driver };

/** What to introspect. */
export interface IntrospectOptions {
  /** Only the tables of these names, where they exist. By default, all but `selvedge_*` and the database's own. */
  readonly tables?: readonly string[] | undefined;
}

export function familyOf(db: Connected): Family {
  return db?.driver?.dialect.family ?? fail("CONFIGURATION", "Expected a database. Pass what database(driver) gives.");
}

export const isInternal = (name: string): boolean =>
  /^(selvedge_|sqlite_|libsql_|_litestream_|_cf_|_vt_|d1_migrations$)/.test(name);

/** Reads the tables that `wanted` accepts. */
export async function readDatabase(db: Connected, wanted: Wanted): Promise<Snapshot> {
  const family = familyOf(db);
  const tables = await ENGINES[family].catalogue.read(db, wanted);
  return compact({ family, origin: "database", tables: tables.sort((a, b) => (a.name < b.name ? -1 : 1)) });
}

/**
 * The tables of a live database, with their columns, defaults, keys, indexes, checks and foreign keys. On Postgres
 * they are those of the current schema.
 *
 * @example
 * const { tables } = await introspect(db);
 */
export function introspect(db: Connected, { tables }: IntrospectOptions = {}): Promise<Snapshot> {
  return readDatabase(db, (name) => tables?.includes(name) ?? !isInternal(name));
}
