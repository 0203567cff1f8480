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
function isWrapped(sql: string): boolean {
  let code = sql.replace(/'[^']*'|"[^"]*"|`[^`]*`/g, "_");
  while (/.\([^()]*\)/s.test(code)) code = code.replace(/(?<=.)\([^()]*\)/gs, "_");
  return /^\([^()]*\)$/.test(code);
}

export const wrap = (sql: string): string => (isWrapped(sql) ? sql : `(${sql})`);

/** Writes the parts of a snapshot as SQL. Each family overrides what it spells in its own way. */
export abstract class Ddl {
  readonly grammar: Grammar;

  constructor(grammar: Grammar) {
    this.grammar = grammar;
  }

  quote(name = ""): string {
    return this.grammar.quote(name);
  }

  list(names: readonly string[]): string {
    return names.map((name) => this.quote(name)).join(", ");
  }

  alter(table: string, change: string): string {
    return `alter table ${this.quote(table)} ${change}`;
  }

  type({ type, collation }: ColumnSnapshot): string {
    return collation ? `${type} collate ${this.quote(collation)}` : type;
  }

  default({ default: sql = "null" }: ColumnSnapshot): string {
    return `default ${isLiteral(sql) ? sql : wrap(sql)}`;
  }

  protected nullability(column: ColumnSnapshot): string | undefined {
    return column.notNull ? "not null" : undefined;
  }

  /** The clause that makes a column number new rows. */
  protected abstract counter(table: TableSnapshot, column: ColumnSnapshot): string;

  protected lengthCheck(_table: TableSnapshot, _column: ColumnSnapshot): string | undefined {
    return undefined;
  }

  column(table: TableSnapshot, column: ColumnSnapshot): string {
    return words(
      this.quote(column.name),
      this.type(column),
      column.generated && `generated always as ${wrap(column.generated)} ${column.virtual ? "virtual" : "stored"}`,
      this.nullability(column),
      column.default !== undefined && this.default(column),
      column.autoIncrement && this.counter(table, column),
      this.lengthCheck(table, column),
      column.extra,
    );
  }

  label({ name }: Named): string {
    return name === undefined ? "" : `constraint ${this.quote(name)}`;
  }

  primaryKey(key: KeySnapshot): string {
    return words(this.label(key), `primary key (${this.list(key.columns)})`, key.extra);
  }

  check(check: CheckSnapshot): string {
    return words(this.label(check), "check", wrap(check.expression));
  }

  references(key: ForeignKeySnapshot): string {
    return words(
      `references ${this.quote(key.table)} (${this.list(key.references)})`,
      key.onDelete && `on delete ${key.onDelete}`,
      key.onUpdate && `on update ${key.onUpdate}`,
      key.extra,
    );
  }

  foreignKey(key: ForeignKeySnapshot): string {
    return words(this.label(key), `foreign key (${this.list(key.columns)})`, this.references(key));
  }

  terms({ terms }: IndexSnapshot): string {
    const written = terms.map(({ column, expression, prefix, collation, descending, nulls }) =>
      words(
        expression ? wrap(expression) : this.quote(column) + (prefix ? `(${prefix})` : ""),
        collation && `collate ${this.quote(collation)}`,
        descending && "desc",
        nulls && `nulls ${nulls}`,
      ),
    );
    return `(${written.join(", ")})`;
  }

  /** An index as it stands inside `create table`. */
  key(index: IndexSnapshot): string {
    return words(this.label(index), "unique", this.terms(index), index.extra);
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
      `index ${this.quote(index.name)} on ${this.quote(table)}`,
      this.terms(index),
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

  /** A table and its indexes. */
  createTable(table: TableSnapshot): string[] {
    const lines = [...table.columns.map((column) => this.column(table, column)), ...this.constraints(table)];
    return [
      words(`create table ${this.quote(table.name)} (\n  ${lines.join(",\n  ")}\n)`, table.options),
      ...table.indexes.filter((index) => !this.isInside(index)).map((index) => this.createIndex(table.name, index)),
    ];
  }
}
