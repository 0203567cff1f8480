import type { Driver } from "../../contracts/driver.ts";

/** What the runner needs of a database. */
export interface Migratable {
  readonly driver: Driver;
}

export type Direction = "up" | "down";

/** Options of every call that reads the history. */
export interface HistoryOptions {
  /** The history's table, for a second set of migrations in one database. It must start with `selvedge_`. */
  readonly table?: string | undefined;
  readonly signal?: AbortSignal | undefined;
}

/** Options of every call that writes the history. */
export interface LeaseOptions extends HistoryOptions {
  /** How long a runner that died keeps others waiting. A live one renews its lease. Default: 30,000. */
  readonly leaseMs?: number | undefined;
  /** How long to wait for another runner before MIGRATION_LOCKED. Default: 120,000. */
  readonly waitMs?: number | undefined;
  readonly onProgress?: ((event: MigrationEvent) => void) | undefined;
}

/** Options that `migrate` and `rollback` share. */
export interface RunOptions extends LeaseOptions {
  /** Returns what would run, and writes nothing. */
  readonly dryRun?: boolean | undefined;
  /** Goes on when the history has migrations that the list lacks, as an older deployment's list does. */
  readonly allowMissing?: boolean | undefined;
}

/** Options of `migrate`. */
export interface MigrateOptions extends RunOptions {
  /** The last migration to apply, by id or by version (`"2"`, `"1.2"`). */
  readonly to?: string | undefined;
  /** Applies a pending migration even though a later one has been applied. */
  readonly allowOutOfOrder?: boolean | undefined;
}

/** Options of `rollback`. */
export interface RollbackOptions extends RunOptions {
  /** The last migration to keep, by id or by version. */
  readonly to?: string | undefined;
  /** How many to revert, latest first; `Infinity` for all. Default: 1. */
  readonly steps?: number | undefined;
  /** Goes on when that drops tables which the database had before its first `baseline`. */
  readonly dropAdopted?: boolean | undefined;
}

/** Options of `baseline`. */
export interface BaselineOptions extends LeaseOptions {
  /** The last migration that the database already has, by id or by version. Default: the last of the list. */
  readonly to?: string | undefined;
  /** Records those that wrangler applied instead. A string names its table, if that is not `d1_migrations`. */
  readonly wrangler?: boolean | string | undefined;
  /** Records those that Drizzle applied instead. A string names its table, on Postgres as `schema.table`. */
  readonly drizzle?: boolean | string | undefined;
  /** Records those that Prisma applied instead. */
  readonly prisma?: boolean | undefined;
  /** Returns what would be recorded, and writes nothing. */
  readonly dryRun?: boolean | undefined;
}

/** Options of `repair`. */
export interface RepairOptions extends LeaseOptions {
  /** The migration, by id or by version. */
  readonly id: string;
  /**
   * - `retry`: the interrupted step had no effect, or you undid it. The next run starts with it.
   * - `skip`: the step took effect, or you did it by hand. The next run starts after it.
   * - `accept`: the database has all of the migration as it now reads. It is recorded as applied.
   * - `forget`: its record is removed, so it is pending if it is in the list.
   */
  readonly action: "retry" | "skip" | "accept" | "forget";
}

/** A migration that ran, or in a dry run would. */
export interface MigrationRun {
  readonly id: string;
  /** Its SQL statements, with `null` for each function. */
  readonly statements: readonly (string | null)[];
  /** 0 in a dry run. */
  readonly durationMs: number;
}

/** What a run is doing. `waiting` is for another runner; `step` counts from 1. */
export type MigrationEvent =
  | { readonly type: "waiting" }
  | { readonly type: "start"; readonly id: string; readonly direction: Direction }
  | { readonly type: "step"; readonly id: string; readonly step: number; readonly steps: number }
  | { readonly type: "finish"; readonly id: string; readonly direction: Direction; readonly durationMs: number };

/**
 * Where a migration stands.
 *
 * - `pending`: it has not run, or it is repeatable and has changed.
 * - `out-of-order`: it has not run, but a later one has.
 * - `edited`: it has changed since it ran.
 * - `missing`: it is in the history but not in the list.
 * - `untracked`: Wrangler, Drizzle or Prisma applied it, and `baseline` has not recorded that.
 * - `partial`: some steps ran, and the next run in the same direction goes on from there.
 * - `interrupted`: a step began and its end is not recorded. Unless it is still running, it needs a `repair`.
 */
export type MigrationState =
  "applied" | "pending" | "out-of-order" | "edited" | "missing" | "untracked" | "partial" | "interrupted";

/** One line of `migrationStatus`. */
export interface MigrationStatus {
  readonly id: string;
  readonly state: MigrationState;
  readonly repeatable: boolean;
  /** What is wrong and what to do, in every state but `applied` and `pending`. */
  readonly problem?: string;
  /** The checksum in the history. */
  readonly checksum?: string;
  /** By the database's clock. */
  readonly appliedAt?: Date;
  /** Absent when `baseline` or `repair` recorded it without running it. */
  readonly durationMs?: number;
  /** For an unfinished migration: the step it stopped at, from 1, and that step's SQL unless it is a function. */
  readonly stoppedAt?: { readonly direction: Direction; readonly step: number; readonly sql?: string };
}
