// What only some databases have. These are functions apart, so that an app without them bundles none of it.

import { fail } from "../errors.ts";
import { checkArguments } from "../expression/arguments.ts";
import { Expression, type Order, toOrder } from "../expression/expression.ts";
import type { Check, Index, KeyConstraint, TableOptions } from "./constraints.ts";
import type { Column } from "./source.ts";

/** What an index or a unique constraint can have besides its terms. */
export interface IndexOptions {
  /** Its method: `gin`, `gist`, `hnsw` and so on, or on MySQL `fulltext` and `spatial`. */
  readonly using?: string | undefined;
  /** On Postgres, columns that it holds and does not search. */
  readonly include?: readonly Column[] | undefined;
  /** On Postgres, two NULLs count as duplicates. */
  readonly nullsNotDistinct?: boolean | undefined;
  /** On Postgres, a `unique()` is checked at the commit, or can be. */
  readonly deferrable?: "deferred" | "immediate" | undefined;
  /** On SQLite, it is a constraint in the table, and not an index. */
  readonly constraint?: boolean | undefined;
  /** Other SQL after its terms, such as `with (m = 16)`. */
  readonly clauses?: string | undefined;
}

/** What one term of an index can have. */
export interface TermOptions {
  readonly collation?: string | undefined;
  /** On Postgres, such as `vector_cosine_ops`. */
  readonly operatorClass?: string | undefined;
  /** On Postgres, where NULLs go, also in a column that has none. */
  readonly nulls?: "first" | "last" | undefined;
  /** On MySQL, how many characters or bytes are indexed. */
  readonly prefix?: number | undefined;
}

/** What a check can have. */
export interface CheckOptions {
  /** On Postgres, the rows that are there are not checked. */
  readonly notValid?: boolean | undefined;
  /** On MariaDB, the column in whose definition it stands. It then has that column's name. */
  readonly column?: Column | undefined;
}

const INDEX = "using include nullsNotDistinct deferrable constraint clauses";
const KNOWN: Record<string, string> = { index: INDEX, unique: INDEX, check: "notValid column" };
const TERM = "collation operatorClass nulls prefix";
const TABLE: Record<string, string> = {
  postgres: "schema primaryKey comment rowSecurity clauses",
  mysql: "collation comment clauses",
  sqlite: "primaryKey strict withoutRowid",
};

/** Refuses an option that is not among the words of `known`. */
export function checkKeys(name: string, options: unknown, known: string): void {
  const keys = known.split(" ");
  const stray = typeof options === "object" && options ? Object.keys(options).find((key) => !keys.includes(key)) : "";
  if (stray === undefined) return;
  fail("INVALID_SCHEMA", `${name}() takes an object with ${keys.join(", ")}${stray && `, and no "${stray}"`}.`);
}

/**
 * An index, one of its terms, a unique constraint or a check, with what only some databases have.
 *
 * @example
 * table("pages", { title: text() }, (t) => [
 *   withOptions(index().on(withOptions(t.title, { operatorClass: "gin_trgm_ops" })), { using: "gin" }),
 * ]);
 */
export function withOptions<C extends Index | KeyConstraint<"unique">>(index: C, options: IndexOptions): C;
export function withOptions(check: Check, options: CheckOptions): Check;
export function withOptions(term: Expression | Order, options: TermOptions): Order;
export function withOptions(given: Index | KeyConstraint | Check | Expression | Order, options: object): unknown {
  checkArguments(arguments, 2, "withOptions");
  const subject = given instanceof Expression || !("kind" in Object(given)) ? toOrder(given as Order) : given;
  const known = "kind" in subject ? KNOWN[subject.kind] : TERM;
  checkKeys(
    "withOptions",
    options,
    known ?? fail("INVALID_SCHEMA", "withOptions() takes an index, a term, a unique() or a check()."),
  );
  const merged = { ...optionsOf(subject), ...options };
  if (!("where" in subject)) return { ...subject, options: merged };
  return { ...subject, options: merged, where: (condition: never) => withOptions(subject.where(condition), merged) };
}

/** What `withOptions` gave something. */
export const optionsOf = <Options extends object>(subject: object): Options =>
  (subject as { options?: Options }).options ?? ({} as Options);

/**
 * What a table is in each database, beyond its columns and keys. It goes in the list of its constraints.
 *
 * @example
 * table("notes", { id: integer().primaryKey() }, () => [tableOptions({ postgres: { rowSecurity: true } })]);
 */
export function tableOptions(options: Omit<TableOptions, "kind">): TableOptions {
  checkArguments(arguments, 1, "tableOptions");
  checkKeys("tableOptions", options, Object.keys(TABLE).join(" "));
  for (const [family, own] of Object.entries(options)) checkKeys("tableOptions", own, `${TABLE[family]}`);
  return { ...options, kind: "options" };
}
