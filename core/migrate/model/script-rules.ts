import type { Lexicon } from "../split/lexicon.ts";
import type { Token } from "../split/tokens.ts";

/**
 * What the runner needs to know of a family. It stands apart from `Engine`, so that an app that only applies
 * migrations bundles no planner. A `head` is a statement's first words in lower case, each followed by a space.
 */
export interface ScriptRules {
  readonly lexicon: Lexicon;
  /** Milliseconds since 1970 by the database's clock: runners' clocks disagree, and a Worker's stands still. */
  readonly now: string;
  /** What follows the columns of a bookkeeping table. */
  readonly tableOptions?: string;
  /** What follows `select 1` to find a table, given its name as a literal. */
  findTable(name: string): string;
  /** The only statements that a transaction can hold, where others commit by themselves. */
  readonly transactional?: RegExp;
  /** An update can store a made-up value for NULL, so a NOT NULL column cannot stop a batch. */
  readonly laxNotNull?: boolean;
  /** Wrangler may have migrated it. */
  readonly wrangler?: boolean;
  /** Statements that undo what these would do to the runner's own. */
  reset?(statements: readonly string[]): string[];
  /** Why a generated guard stopped a migration, if that is what failed and the error does not say. */
  guardMessage?(statement: unknown, error: unknown): string | undefined;
  readonly cascades?: CascadeRules;
}

/** For a database whose scripts expect to turn foreign keys off, which they cannot do in a transaction. */
export interface CascadeRules {
  /** Whether a statement turns foreign keys off or on, if it does either. */
  turnsKeysOff(head: string, sql: string): boolean | undefined;
  /** The table whose foreign keys could pass a statement's effect on to other tables. */
  source(head: readonly Token[], sql: string, expectsKeysOff: boolean): string | undefined;
  /** The statement among others that fail if that happens. They may use the lease's `changes_before`. */
  guard(lease: string, table: string, sql: string): string[];
}
