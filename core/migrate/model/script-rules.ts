import type { Lexicon } from "../split/lexicon.ts";
import type { ScriptStatement } from "../split/split.ts";
import type { Token } from "../split/tokens.ts";

/** A statement of a script, and how it is to be sent. */
export interface Parsed extends ScriptStatement {
  /** Its first tokens. */
  readonly tokens: readonly Token[];
  /** The same in lower case, each followed by a space. */
  readonly head: string;
  /** Statements that go before and after it, in its transaction. */
  readonly before?: readonly string[];
  readonly after?: readonly string[];
  /** It is part of a dump, which does the same however often it is tried and rolled back. */
  readonly dumped?: boolean;
}

/** Reads from the database, outside any transaction. */
export type Ask = (sql: string) => Promise<readonly ArrayLike<unknown>[]>;

/**
 * What the runner needs to know of a family. It stands apart from `Engine`, so that an app that only applies
 * migrations bundles no planner.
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
  /** Where Drizzle keeps its history, if that is in a namespace of its own. */
  readonly drizzleNamespace?: string;
  /** Fits what other tools write for one long session, such as a dump, to the way that statements are sent here. */
  arrange?(statements: readonly Parsed[], script: string): readonly Parsed[];
  /** Whether a statement must be committed before the later ones can run. */
  mustCommit?(sql: string, later: () => readonly string[]): boolean;
  /** A statement that is sent by itself, as this database needs it now. `undefined` if there is nothing to do. */
  adapt?(sql: string, ask: Ask): Promise<string | undefined>;
  /** Statements that undo what these would do to the runner's own. */
  reset?(statements: readonly string[]): string[];
  /** Why a guard stopped a migration, if that is what failed. `statements` holds the one that did. */
  guardMessage(statements: readonly string[], error: unknown): string | undefined;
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
