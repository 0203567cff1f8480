import type { Driver } from "../../core/contracts/driver.ts";
import type { TableTerm } from "../../core/contracts/tree.ts";
import type { ReferenceOptions } from "../../core/expression/column-definition.ts";
import type { Column, TableSchema } from "../../core/schema/source.ts";
import { hex } from "../../core/text.ts";

/** A hash, so that a key has a fixed length and shows no tag or value. The number is that of the entries' format. */
export async function keyOf(...parts: readonly unknown[]): Promise<string> {
  const digest = await crypto.subtle.digest("SHA-256", new TextEncoder().encode(JSON.stringify(parts)));
  return `selvedge-1-${hex(new Uint8Array(digest))}`;
}

const cascades = (options: ReferenceOptions | undefined): boolean =>
  [options?.onDelete, options?.onUpdate].some((action) => action === "cascade" || action === "set null");

/** The tables, and those whose changes cascade into them. */
function withParents(tables: readonly TableTerm[]): TableSchema[] {
  const found = new Set(tables as readonly TableSchema[]);
  for (const { columns, constraints } of found) {
    const keys = [
      ...columns.map(({ config }) => config.references),
      ...constraints.filter((c) => c.kind === "foreign"),
    ];
    for (const key of keys.filter(cascades)) {
      const parent = ([key?.target()].flat()[0] as Column | undefined)?.source?.table;
      if (parent) found.add(parent);
    }
  }
  return [...found];
}

// Drivers that have no identity may reach one database, so they hear of each other's writes.
const ofDatabase = ({ identity }: Driver, kind: string, name?: string): Promise<string> => keyOf(kind, identity, name);

const ofTables = (driver: Driver, tables: readonly TableTerm[]): Promise<string>[] =>
  [...new Set(tables.map(({ name }) => name))].map((name) => ofDatabase(driver, "table", name));

export const tagKeys = (tags: readonly string[]): Promise<string[]> =>
  Promise.all([...new Set(tags)].map((tag) => keyOf("tag", tag)));

/** What a read depends on. One whose tables are unknown depends on every write. */
export const readKeys = (driver: Driver, tables: readonly TableTerm[] | undefined): Promise<string[]> =>
  Promise.all([
    ofDatabase(driver, "raw write"),
    ...(tables ? ofTables(driver, withParents(tables)) : [ofDatabase(driver, "table write")]),
  ]);

/** What a write invalidates. One whose tables are unknown invalidates every read. */
export const writeKeys = (driver: Driver, tables: readonly TableTerm[] | undefined): Promise<string[]> =>
  Promise.all(
    tables ? [ofDatabase(driver, "table write"), ...ofTables(driver, tables)] : [ofDatabase(driver, "raw write")],
  );
