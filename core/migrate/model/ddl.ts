import type {
  CheckSnapshot,
  ColumnSnapshot,
  ForeignKeySnapshot,
  IndexSnapshot,
  KeySnapshot,
  Named,
  TableSnapshot,
} from "./snapshot.ts";
import type { Grammar } from "./tokens.ts";

export const words = (...parts: readonly (string | false | undefined)[]): string => parts.filter(Boolean).join(" ");

export const isLiteral = (sql: string): boolean => /^(-?\d[\d.e+-]*|[xe]?'([^']|'')*'|true|false)$/i.test(sql);

/** Whether the first parenthesis closes at the very end. */
export function isWrapped(sql: string): boolean {
  let code = sql.replace(/'[^']*'|"[^"]*"|`[^`]*`/g, "_");
  while (/.\([^()]*\)/s.test(code)) code = code.replace(/(?<=.)\([^()]*\)/gs, "_");
  return /^\([^()]*\)$/.test(code);
}

export const wrap = (sql: string): string => (isWrapped(sql) ? sql : `(${sql})`);

const timing = ({ deferrable }: Named): string | undefined =>
  deferrable && (deferrable === "deferred" ? "deferrable initially deferred" : "deferrable");

/** Writes the parts of a snapshot as SQL. Each family overrides what it spells in its own way. */
export abstract class Ddl {
  readonly grammar: Grammar;

  constructor(grammar: Grammar) {
    this.grammar = grammar;
  }

  quote(name = ""): string {
    return this.grammar.quote(name);
  }

  /** The name of a table, or with `name` of something in that table's namespace. */
  table(table: string, name?: string): string {
    return this.quote(name ?? table);
  }

  list(names: readonly string[]): string {
    return names.map((name) => this.quote(name)).join(", ");
  }

  alter(table: string, change: string): string {
    return `alter table ${this.table(table)} ${change}`;
  }

  renameTable(from: string, to: string): string[] {
    return [this.alter(from, `rename to ${this.quote(to)}`)];
  }

  type({ type, collation }: ColumnSnapshot, _table?: TableSnapshot): string {
    return collation ? `${type} collate ${this.quote(collation)}` : type;
  }

  default({ default: sql = "null" }: ColumnSnapshot): string {
    return `default ${isLiteral(sql) ? sql : wrap(sql)}`;
  }

  protected nullability(column: ColumnSnapshot): string | undefined {
    return column.notNull && !column.nullableKey ? "not null" : undefined;
  }

  /** The clause that makes a column number new rows. */
  protected abstract counter(table: TableSnapshot, column: ColumnSnapshot): string;

  /** What only this family has at the end of a column's definition. */
  protected clauses(_table: TableSnapshot, _column: ColumnSnapshot): string | undefined {
    return undefined;
  }

  column(table: TableSnapshot, column: ColumnSnapshot): string {
    return words(
      this.quote(column.name),
      this.type(column, table),
      column.generated && `generated always as ${wrap(column.generated)} ${column.virtual ? "virtual" : "stored"}`,
      this.nullability(column),
      column.default !== undefined && this.default(column),
      column.autoIncrement && this.counter(table, column),
      column.extra,
      this.clauses(table, column),
    );
  }

  label({ name }: Named): string {
    return name === undefined ? "" : `constraint ${this.quote(name)}`;
  }

  primaryKey(key: KeySnapshot): string {
    return words(this.label(key), `primary key (${this.list(key.columns)})`, key.extra);
  }

  check(check: CheckSnapshot): string {
    return words(this.label(check), "check", wrap(check.expression), check.notValid && "not valid");
  }

  references(key: ForeignKeySnapshot): string {
    return words(
      `references ${this.table(key.table)} (${this.list(key.references)})`,
      key.match && `match ${key.match}`,
      key.onDelete && `on delete ${key.onDelete}${key.sets ? ` (${this.list(key.sets)})` : ""}`,
      key.onUpdate && `on update ${key.onUpdate}`,
      ...(key.spelledOut ?? []).map((event) => `on ${event} no action`),
      timing(key),
      key.notValid && "not valid",
      key.extra,
    );
  }

  foreignKey(key: ForeignKeySnapshot): string {
    return words(this.label(key), `foreign key (${this.list(key.columns)})`, this.references(key));
  }

  terms({ terms }: IndexSnapshot): string {
    const written = terms.map(({ column, expression, prefix, collation, operatorClass, descending, nulls }) =>
      words(
        expression ? wrap(expression) : this.quote(column) + (prefix ? `(${prefix})` : ""),
        collation && `collate ${this.quote(collation)}`,
        operatorClass,
        descending && "desc",
        nulls && `nulls ${nulls}`,
      ),
    );
    return `(${written.join(", ")})`;
  }

  /** An index as it stands inside `create table`. */
  key(index: IndexSnapshot): string {
    return words(
      this.label(index),
      "unique",
      index.nullsNotDistinct && "nulls not distinct",
      this.terms(index),
      index.include && `include (${this.list(index.include)})`,
      index.extra,
      timing(index),
    );
  }

  /** Whether an index is written as a part of its table. */
  protected isInside(index: IndexSnapshot): boolean {
    return !!index.constraint;
  }

  createIndex(table: string, index: IndexSnapshot): string {
    if (this.isInside(index)) return this.alter(table, `add ${this.key(index)}`);
    return words(
      "create",
      index.unique && "unique",
      `index ${this.quote(index.name)} on ${this.table(table)}`,
      index.method && `using ${index.method}`,
      this.terms(index),
      index.include && `include (${this.list(index.include)})`,
      index.nullsNotDistinct && "nulls not distinct",
      index.extra,
      index.where && `where ${index.where}`,
    );
  }

  /** The keys and checks that follow a table's columns. Foreign keys are added once their targets exist. */
  protected constraints(table: TableSnapshot): string[] {
    return [
      ...(table.primaryKey ? [this.primaryKey(table.primaryKey)] : []),
      ...table.indexes.filter((index) => this.isInside(index)).map((index) => this.key(index)),
      ...table.checks.map((check) => this.check(check)),
    ];
  }

  /** What follows a table's columns. */
  options(table: TableSnapshot): string | undefined {
    return table.options;
  }

  /** A table and its indexes. */
  createTable(table: TableSnapshot): string[] {
    const lines = [...table.columns.map((column) => this.column(table, column)), ...this.constraints(table)];
    return [
      words(`create table ${this.table(table.name)} (\n  ${lines.join(",\n  ")}\n)`, this.options(table)),
      ...table.indexes.filter((index) => !this.isInside(index)).map((index) => this.createIndex(table.name, index)),
    ];
  }
}
