// Reads definitions as the databases print them: SQLite's stored SQL, MySQL's `show create table`, and Postgres's
// pg_get_constraintdef and pg_get_indexdef. The three grammars are close enough to share a reader.

import type { Family } from "../../contracts/dialect.ts";
import type {
  ColumnSnapshot,
  ForeignKeySnapshot,
  IndexSnapshot,
  Mutable,
  TableSnapshot,
  TermSnapshot,
} from "./snapshot.ts";
import { Cursor, splitCommas, type Token, tokenize } from "./tokens.ts";

export type Draft = Mutable<TableSnapshot>;

const COLUMN_CLAUSES =
  /^(constraint|primary|not|null|unique|check|default|collate|references|generated|as|auto_increment|comment|on|invisible)$/;
const ACTIONS = ["cascade", "restrict", "set null", "set default", "no action"] as const;

const startsClause = ({ key }: Token): boolean => COLUMN_CLAUSES.test(key);
const isGroup = ({ kind }: Token): boolean => kind === "group";
const namesIn = (group: Token | undefined): string[] =>
  splitCommas(group?.items ?? []).map(([name]) => name?.text ?? "");

export const emptyTable = (name: string): Draft => ({ name, columns: [], indexes: [], checks: [], foreignKeys: [] });

/** Adds what one piece of SQL defines to a table. */
export class DefinitionReader {
  private readonly sql: string;
  private readonly family: Family;
  private readonly table: Draft;

  constructor(sql: string, family: Family, table: Draft) {
    this.sql = sql;
    this.family = family;
    this.table = table;
  }

  private start(): Cursor {
    return new Cursor(tokenize(this.sql, this.family));
  }

  private source(tokens: readonly Token[] = []): string {
    return tokens.length ? this.sql.slice(tokens[0]?.start, tokens.at(-1)?.end) : "";
  }

  private rest(cursor: Cursor): string | undefined {
    return this.source(cursor.until(() => false)) || undefined;
  }

  private term(tokens: readonly Token[]): TermSnapshot {
    const cursor = new Cursor(tokens);
    const body = cursor.until(({ key }) => /^(collate|asc|desc|nulls)$/.test(key));
    const collation = cursor.take("collate") && cursor.next()?.text;
    const descending = cursor.take("asc", "desc") === "desc";
    const nulls = cursor.take("nulls") && cursor.take("first", "last");
    const [first, second] = body;
    const prefix = this.family === "mysql" && second ? Number(second.items[0]?.text) : undefined;
    const isColumn = first && !isGroup(first) && (!second || prefix);
    const subject = isColumn ? { column: first.text, prefix } : { expression: this.source(body) };
    return { ...subject, descending, nulls, collation };
  }

  private terms(group: Token | undefined): TermSnapshot[] {
    return splitCommas(group?.items ?? []).map((tokens) => this.term(tokens));
  }

  private references(cursor: Cursor, name: string | undefined, columns: readonly string[]): void {
    const table = cursor.next()?.text ?? "";
    const elsewhere = cursor.take(".") && cursor.next();
    const references = cursor.peek()?.kind === "group" ? namesIn(cursor.next()) : [];
    const key: Mutable<ForeignKeySnapshot> = { name, columns: [...columns], table, references };
    const extras = ["not deferrable", "deferrable", "initially deferred", "initially immediate", "not valid"];
    for (;;) {
      const clause = cursor.take("on delete", "on update", "match", ...extras);
      if (!clause) break;
      if (clause === "match") cursor.next();
      else if (extras.includes(clause)) key.extra = key.extra ? `${key.extra} ${clause}` : clause;
      else {
        const action = cursor.take(...ACTIONS);
        key[clause === "on delete" ? "onDelete" : "onUpdate"] = action === "no action" ? undefined : action;
      }
    }
    // A schema cannot name a table of another namespace, so such a key is left alone.
    if (!elsewhere) this.table.foreignKeys.push(key);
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
      if (cursor.take("not null")) column.notNull = true;
      else if (cursor.take("primary key")) {
        table.primaryKey = { name: label, columns: [name] };
        cursor.take("asc", "desc");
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
      } else if (cursor.take("on conflict")) cursor.next();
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
    const { table, family } = this;
    const name = cursor.take("constraint") ? cursor.next()?.text : given;
    const keys = family === "mysql" ? ["unique key", "fulltext key", "spatial key", "key"] : [];
    const kind = cursor.take("primary key", "foreign key", "check", ...keys, "unique");
    if (!kind) return false;
    const before = cursor.until(isGroup);
    const group = cursor.next();
    const extra = (): string | undefined => (family === "postgres" ? this.rest(cursor) : undefined);
    if (kind === "check") table.checks.push({ name, expression: this.source(group?.items) });
    else if (kind === "primary key") {
      table.primaryKey = { name, columns: namesIn(group), extra: extra() };
      if (group?.items.at(-1)?.key === "autoincrement") {
        table.columns = table.columns.map((one) => ({ ...one, autoIncrement: one.name === group.items[0]?.text }));
      }
    } else if (kind === "foreign key") {
      cursor.take("references");
      this.references(cursor, name, namesIn(group));
    } else {
      table.indexes.push({
        name: family === "mysql" ? before[0]?.text : name,
        terms: this.terms(group),
        unique: kind.startsWith("unique"),
        constraint: family !== "mysql",
        method: /^(fulltext|spatial)/.exec(kind)?.[0],
        extra: extra(),
      });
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
      // SQLite needs no comma between constraints.
      else if (this.family === "sqlite") while (item.peek()) this.constraint(undefined, item) || item.next();
    }
    if (this.family === "sqlite") this.table.options = this.rest(cursor)?.toLowerCase();
  }

  createIndex(name: string): void {
    const cursor = this.start();
    const head = cursor.until(isGroup);
    const group = cursor.next();
    const using = head.at(-2)?.key === "using" ? head.at(-1)?.key : "btree";
    // An operator class follows its column, and `include` the list.
    const hasClass = splitCommas(group?.items ?? []).some((term) => term.some(({ key }) => key.endsWith("_ops")));
    const special = cursor.until(({ key }) => key === "where").length > 0 || hasClass;
    const index: IndexSnapshot = {
      name,
      terms: this.terms(group),
      unique: head[1]?.key === "unique",
      where: cursor.take("where") && this.rest(cursor),
      method: using !== "btree" || special ? using : undefined,
    };
    this.table.indexes.push(index);
  }
}
