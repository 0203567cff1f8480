// Reads definitions as the databases print them: SQLite's stored SQL, MySQL's `show create table`, and Postgres's
// pg_get_constraintdef and pg_get_indexdef. The three grammars are close enough to share a reader.

import { qualify } from "./names.ts";
import type {
  ColumnSnapshot,
  ForeignKeySnapshot,
  IndexSnapshot,
  Mutable,
  TableSnapshot,
  TermSnapshot,
} from "./snapshot.ts";
import { isSpecial } from "./snapshot.ts";
import { Cursor, type Grammar, splitCommas, type Token, tokenize } from "./tokens.ts";

export type Draft = Mutable<TableSnapshot>;

const COLUMN_CLAUSES =
  /^(constraint|primary|not|null|unique|check|default|collate|references|generated|as|auto_increment|comment|on|invisible|srid)$/;
const ACTIONS = ["cascade", "restrict", "set null", "set default", "no action"] as const;

export const startsClause = ({ key }: Token): boolean => COLUMN_CLAUSES.test(key);
const isGroup = ({ kind }: Token): boolean => kind === "group";
const namesIn = (group: Token | undefined): string[] =>
  splitCommas(group?.items ?? []).map(([name]) => name?.text ?? "");

export const emptyTable = (name: string): Draft => ({ name, columns: [], indexes: [], checks: [], foreignKeys: [] });

/** Adds what one piece of SQL defines to a table. A family overrides what only its grammar has. */
export class DefinitionReader {
  private readonly sql: string;
  private readonly grammar: Grammar;
  protected readonly table: Draft;
  /** What follows a unique key, up to the next comma, belongs to it. */
  protected readonly hasKeyClauses: boolean = true;

  constructor(sql: string, grammar: Grammar, table: Draft) {
    this.sql = sql;
    this.grammar = grammar;
    this.table = table;
  }

  private start(): Cursor {
    return new Cursor(tokenize(this.sql, this.grammar));
  }

  protected source(tokens: readonly Token[] = []): string {
    return tokens.length ? this.sql.slice(tokens[0]?.start, tokens.at(-1)?.end) : "";
  }

  protected rest(cursor: Cursor): string | undefined {
    return this.source(cursor.until(() => false)) || undefined;
  }

  /** How much of a column an index covers, if that is what this token after its name says. */
  protected prefix(_token: Token | undefined): number | undefined {
    return undefined;
  }

  /** How many of these tokens are a term's column or expression. The rest are its operator class. */
  protected termLength(tokens: readonly Token[]): number {
    return tokens.length;
  }

  /** Reads a clause of a column that only this family has, if one comes next. */
  protected columnClause(_cursor: Cursor, _column: Mutable<ColumnSnapshot>): boolean {
    return false;
  }

  /** Only Postgres heeds `match`. */
  protected match(_word: Token | undefined): "full" | undefined {
    return undefined;
  }

  /** A foreign key, given the events for which it says `no action`. */
  protected foreignKey(key: ForeignKeySnapshot, _spelledOut: readonly ("delete" | "update")[]): ForeignKeySnapshot {
    return key;
  }

  /** Notes something that a snapshot cannot say. */
  protected omit(what: string): void {
    this.table.omitted = [...new Set([...(this.table.omitted ?? []), what])];
  }

  /** Reads what follows the terms of an index or a unique constraint, up to any `where`. */
  private indexClauses(cursor: Cursor): Omit<IndexSnapshot, "terms"> {
    const include = cursor.take("include") && namesIn(cursor.next());
    const nullsNotDistinct = !!cursor.take("nulls not distinct");
    const extra = this.source(cursor.until(({ key }) => key === "where" || key === "deferrable")) || undefined;
    const deferrable = cursor.take("deferrable") && (cursor.take("initially deferred") ? "deferred" : "immediate");
    return { include, extra, deferrable, ...(nullsNotDistinct && { nullsNotDistinct }) };
  }

  /** The words that start an index inside a table. */
  protected keyWords(): string[] {
    return ["unique"];
  }

  /** What follows the columns of a primary key. */
  protected keyClauses(_cursor: Cursor): string | undefined {
    return undefined;
  }

  /** An index inside a table. `head` stands between its first words and its terms. */
  protected key(_kind: string, name: string | undefined, _head: readonly Token[]): Omit<IndexSnapshot, "terms"> {
    return { name, unique: true, constraint: true };
  }

  /** Reads what follows a constraint before the next comma. */
  protected afterConstraint(_cursor: Cursor): void {}

  /** Reads what follows a table's definitions. */
  protected tableOptions(_cursor: Cursor): void {}

  protected term(tokens: readonly Token[]): TermSnapshot {
    const cursor = new Cursor(tokens);
    const isEnd = ({ key }: Token): boolean => /^(collate|asc|desc|nulls)$/.test(key);
    const written = cursor.until(isEnd);
    const body = written.slice(0, this.termLength(written));
    const collation = cursor.take("collate") && cursor.next()?.text;
    const operatorClass = this.source([...written.slice(body.length), ...cursor.until(isEnd)]) || undefined;
    const descending = cursor.take("asc", "desc") === "desc";
    const nulls = cursor.take("nulls") && cursor.take("first", "last");
    const [first, second] = body;
    const prefix = this.prefix(second);
    const isColumn = first && !isGroup(first) && (!second || prefix);
    const subject = isColumn ? { column: first.text, prefix } : { expression: this.source(body) };
    return { ...subject, descending, nulls, collation, operatorClass };
  }

  private terms(group: Token | undefined): TermSnapshot[] {
    return splitCommas(group?.items ?? []).map((tokens) => this.term(tokens));
  }

  private references(cursor: Cursor, name: string | undefined, columns: readonly string[]): void {
    const first = cursor.next()?.text ?? "";
    const table = cursor.take(".") ? qualify(first, cursor.next()?.text ?? "") : first;
    const references = cursor.peek()?.kind === "group" ? namesIn(cursor.next()) : [];
    const key: Mutable<ForeignKeySnapshot> = { name, columns: [...columns], table, references };
    const spelledOut: ("delete" | "update")[] = [];
    for (;;) {
      const clause = cursor.take(
        "on delete",
        "on update",
        "match",
        "not deferrable",
        "deferrable",
        "initially",
        "not valid",
      );
      if (!clause) break;
      if (clause === "match") key.match = this.match(cursor.next());
      else if (clause === "deferrable") key.deferrable = "immediate";
      else if (clause === "initially")
        key.deferrable = cursor.next()?.key === "deferred" ? key.deferrable && "deferred" : key.deferrable;
      else if (clause === "not valid") key.notValid = true;
      else if (clause !== "not deferrable") {
        const action = cursor.take(...ACTIONS);
        if (action === "no action") spelledOut.push(clause === "on delete" ? "delete" : "update");
        else key[clause === "on delete" ? "onDelete" : "onUpdate"] = action;
        if (cursor.peek()?.kind === "group") key.sets = namesIn(cursor.next());
      }
    }
    this.table.foreignKeys.push(this.foreignKey(key, spelledOut));
  }

  private column(cursor: Cursor): void {
    const { table } = this;
    const name = cursor.next()?.text ?? "";
    // MySQL's collation implies its character set.
    const collated = cursor.tokens.some(({ key }) => key === "collate");
    const written = this.source(cursor.until(startsClause));
    const type = collated ? written.replace(/ character set \w+$/i, "") : written;
    const column: Mutable<ColumnSnapshot> = { name, type, kind: "native" };
    let label: string | undefined;
    while (cursor.peek()) {
      if (cursor.take("constraint")) label = cursor.next()?.text;
      const from = cursor.at;
      if (this.columnClause(cursor, column)) continue;
      if (cursor.take("not null")) column.notNull = true;
      else if (cursor.take("primary key")) {
        table.primaryKey = { name: label, columns: [name] };
        if (cursor.take("asc", "desc") === "desc") this.omit("a descending primary key");
      } else if (cursor.take("autoincrement", "auto_increment")) column.autoIncrement = true;
      else if (cursor.take("unique")) {
        table.indexes.push({ name: label, terms: [{ column: name }], unique: true, constraint: true });
      } else if (cursor.take("check"))
        table.checks.push({ name: label, expression: this.source(cursor.next()?.items) });
      else if (cursor.take("collate")) column.collation = cursor.next()?.text;
      else if (cursor.take("references")) this.references(cursor, label, [name]);
      else if (cursor.take("generated always as", "as")) {
        column.generated = this.source(cursor.next()?.items);
        column.virtual = cursor.take("stored", "virtual") !== "stored";
      } else if (cursor.take("on conflict")) this.omit(`"on conflict ${cursor.next()?.key}"`);
      else if (cursor.take("default null", "null")) column.notNull ??= false;
      else {
        cursor.next();
        cursor.until(startsClause);
        const clause = cursor.tokens.slice(from, cursor.at);
        if (clause[0]?.key === "default") column.default = this.source(clause.slice(1));
        else column.extra = `${column.extra ?? ""} ${this.source(clause)}`.trim();
      }
      label = undefined;
    }
    table.columns.push(column);
  }

  /** Reads a constraint of the table, if one comes next. */
  constraint(given?: string, cursor: Cursor = this.start()): boolean {
    const { table } = this;
    const name = cursor.take("constraint") ? cursor.next()?.text : given;
    const kind = cursor.take("primary key", "foreign key", "check", ...this.keyWords());
    if (!kind) return false;
    const before = cursor.until(isGroup);
    const group = cursor.next();
    if (kind === "check") {
      const flag = cursor.take("no inherit", "not enforced");
      if (flag) this.omit(`a check that is "${flag}"`);
      table.checks.push({ name, expression: this.source(group?.items), notValid: !!cursor.take("not valid") });
    } else if (kind === "primary key") {
      if (this.terms(group).some((term) => term.prefix || term.collation || term.descending)) {
        this.omit("a prefix, collation or direction in its primary key");
      }
      table.primaryKey = { name, columns: namesIn(group), extra: this.keyClauses(cursor) };
      if (group?.items.at(-1)?.key === "autoincrement") {
        table.columns = table.columns.map((one) => ({ ...one, autoIncrement: one.name === group.items[0]?.text }));
      }
    } else if (kind === "foreign key") {
      cursor.take("references");
      this.references(cursor, name, namesIn(group));
    } else {
      const clauses = this.hasKeyClauses && this.indexClauses(cursor);
      const nullsNotDistinct = before.some(({ key }) => key === "not");
      table.indexes.push({ ...this.key(kind, name, before), terms: this.terms(group), nullsNotDistinct, ...clauses });
    }
    return true;
  }

  createTable(): void {
    const cursor = this.start();
    cursor.until(isGroup);
    const body = cursor.next()?.items ?? [];
    for (const definition of splitCommas(body)) {
      const item = new Cursor(definition);
      if (!this.constraint(undefined, item)) this.column(item);
      else this.afterConstraint(item);
    }
    this.tableOptions(cursor);
  }

  createIndex(name: string): void {
    const cursor = this.start();
    const head = cursor.until(isGroup);
    const group = cursor.next();
    const using = head.at(-2)?.key === "using" ? head.at(-1)?.key : "btree";
    const index: IndexSnapshot = {
      name,
      terms: this.terms(group),
      unique: head[1]?.key === "unique",
      ...this.indexClauses(cursor),
      where: cursor.take("where") && this.rest(cursor),
    };
    this.table.indexes.push({ ...index, method: using !== "btree" || isSpecial(index) ? using : undefined });
  }
}
