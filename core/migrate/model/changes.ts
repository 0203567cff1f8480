import { named as quoted } from "../migration.ts";
import type { Engine } from "./engine.ts";
import { splitName } from "./names.ts";
import type { Rename } from "./renames.ts";
import type {
  CheckSnapshot,
  ColumnSnapshot,
  DefinitionSnapshot,
  ForeignKeySnapshot,
  IndexSnapshot,
  KeySnapshot,
  Named,
  TableSnapshot,
} from "./snapshot.ts";

/** How two sets of constraints differ. `kept` has them as they are now. */
export interface Difference<T> {
  readonly added: readonly T[];
  readonly dropped: readonly T[];
  readonly kept: readonly T[];
  /** Those of `kept` that need another name. */
  readonly renamed: ReadonlyMap<T, string>;
}

/** A column that stays, and what changes about it. */
export interface ColumnChange {
  readonly before: ColumnSnapshot;
  readonly after: ColumnSnapshot;
  readonly aspects: readonly ("type" | "notNull" | "default" | "generated" | "autoIncrement" | "comment" | "clauses")[];
}

/** A table that stays. `before` has its new names already, and `after` keeps all of `before` that is compatible. */
export interface TableChange {
  readonly before: TableSnapshot;
  readonly after: TableSnapshot;
  /** What changes about the table itself. */
  readonly aspects: readonly ("options" | "collation" | "comment" | "rowSecurity")[];
  readonly addedColumns: readonly ColumnSnapshot[];
  readonly droppedColumns: readonly ColumnSnapshot[];
  readonly changedColumns: readonly ColumnChange[];
  readonly primaryKey: Difference<KeySnapshot>;
  readonly indexes: Difference<IndexSnapshot>;
  readonly checks: Difference<CheckSnapshot>;
  readonly foreignKeys: Difference<ForeignKeySnapshot>;
}

/** All that differs between two snapshots. Tables and columns go by their new names throughout. */
export interface Changes {
  readonly engine: Engine;
  readonly live: boolean;
  /** The plan is for Vitess. */
  readonly vitess?: boolean | undefined;
  readonly renames: readonly Rename[];
  readonly created: readonly TableSnapshot[];
  readonly dropped: readonly TableSnapshot[];
  /** Every table that stays, changed or not, also those of a live database that the schema does not name. */
  readonly tables: readonly TableChange[];
  readonly definitions: DefinitionChanges;
}

/** What happens to the things that are kept as text. */
export interface DefinitionChanges {
  readonly added: readonly DefinitionSnapshot[];
  readonly dropped: readonly DefinitionSnapshot[];
  readonly changed: readonly { readonly before: DefinitionSnapshot; readonly after: DefinitionSnapshot }[];
  /** Unchanged, but dropped and made again because of what they rest on. */
  readonly remade: readonly DefinitionSnapshot[];
  /** All that the schema had and has, for finding what must come first. */
  readonly all: readonly DefinitionSnapshot[];
  /** Why the plan would break one of them. */
  readonly problems: readonly string[];
}

/** Rows whose presence must stop a migration. */
export interface Guard {
  /** What follows `select 1`. */
  readonly rows: string;
  readonly message: string;
}

/** Names in messages and comments are written as JSON, so that they stay on one line. */
export const show = (...names: readonly string[]): string =>
  names
    .flatMap((name) => splitName(name).flatMap((part) => part ?? []))
    .map(quoted)
    .join(".");

export const withName = <T extends Named>({ renamed }: Difference<T>, item: T): T => ({
  ...item,
  name: renamed.get(item) ?? item.name,
});
