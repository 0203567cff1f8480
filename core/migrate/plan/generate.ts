import type { Dialect } from "../../contracts/dialect.ts";
import { fail, hasCode } from "../../errors.ts";
import { invert } from "../model/renames.ts";
import { type Consent, type DiffOptions, diff, type MigrationPlan, requireConsent } from "./diff.ts";
import { snapshotOf, type Tables } from "./from-schema.ts";
import { type StoredSnapshot, storeSnapshot } from "./snapshot-file.ts";

/** What a migration is generated from. */
export interface GenerateOptions extends DiffOptions, Consent {
  readonly dialect: Dialect;
  /** What `latestSnapshot` gave. Absent for the first migration. */
  readonly previous?: StoredSnapshot | undefined;
}

/** The contents of a migration's three files. */
export interface GeneratedMigration {
  readonly plan: MigrationPlan;
  /** For `0001_name.sql`. */
  readonly up: string;
  /** For `down/0001_name.sql`. Absent when a change of type has no way back, or a renamed thing's old name is used again. */
  readonly down: string | undefined;
  /** The steps of `down`. They restore the schema, and not what `up` discarded. */
  readonly downSteps: MigrationPlan["steps"];
  /** For `meta/0001_name.json`. */
  readonly snapshot: string;
}

function script({ steps, statements }: MigrationPlan): string {
  if (statements.some((statement) => /\r\n|\n\s*--\s*(\d+\s+)?(up|down|undo)\s*\n/i.test(statement))) {
    fail(
      "INVALID_SCHEMA",
      'A name or raw SQL holds a Windows line ending, or a line like "-- down", which a migration\'s file cannot keep. Remove it.',
    );
  }
  const summary = steps.map(
    ({ description, destructive }) => `-- ${destructive ? "DESTRUCTIVE: " : ""}${description}\n`,
  );
  return summary.join("") + statements.map((statement) => `\n${statement};\n`).join("");
}

/**
 * The migration from the previous snapshot to a schema, or `undefined` if nothing changed. It does no I/O.
 *
 * @example
 * const migration = generateMigration([users, posts], {
 *   dialect: sqlite,
 *   previous,
 *   renames: [{ table: "users", from: "mail", to: "email" }],
 * });
 */
export function generateMigration(tables: Tables, options: GenerateOptions): GeneratedMigration | undefined {
  const { dialect, renames = [], vitess } = options;
  const next = snapshotOf(tables, dialect);
  const previous = options.previous ?? snapshotOf([], dialect);
  if (previous.origin !== "schema") {
    fail(
      "INVALID_MIGRATION",
      "previous must be what latestSnapshot() gives. For a live database, use planMigration().",
    );
  }
  const plan = diff(previous, next, { renames, vitess });
  if (!plan.steps.length) return undefined;
  requireConsent(plan, options);
  let back: MigrationPlan | undefined;
  try {
    back = diff(next, previous, { renames: invert(renames) });
  } catch (error) {
    if (!hasCode(error, "UNSUPPORTED", "INVALID_MIGRATION")) throw error;
  }
  const snapshot = storeSnapshot(next, options.previous?.id ?? null);
  return { plan, up: script(plan), down: back && script(back), downSteps: back?.steps ?? [], snapshot };
}
