import type { Handle } from "../../../query/handle.ts";
import { absorbCheck, read, refineColumn } from "../../model/catalogue.ts";
import type { Catalogue } from "../../model/engine.ts";
import { DefinitionReader, type Draft, emptyTable } from "../../model/reader.ts";
import { type ColumnSnapshot, named, sameList } from "../../model/snapshot.ts";
import type { Cursor } from "../../model/tokens.ts";
import { ddl, grammar } from "./ddl.ts";
import { types } from "./types.ts";

class Reader extends DefinitionReader {
  /** No comma is needed between constraints. */
  protected override afterConstraint(cursor: Cursor): void {
    while (cursor.peek()) this.constraint(undefined, cursor) || cursor.next();
  }

  protected override tableOptions(cursor: Cursor): void {
    this.table.options = this.rest(cursor)?.toLowerCase();
  }
}

async function readTables(db: Handle): Promise<Draft[]> {
  const { rows } = await read(db, "select type, name, tbl_name, sql from sqlite_master where sql is not null");
  const objects = rows as Record<"type" | "name" | "tbl_name" | "sql", string>[];
  const virtual = objects.filter((one) => /^create virtual/i.test(one.sql)).map(({ name }) => name);
  const isShadow = (name: string): boolean =>
    virtual.includes(name.replace(/_(data|idx|content|docsize|config|node|parent|rowid|segments|segdir|stat)$/, ""));
  return objects
    .filter(({ type, name }) => type === "table" && !isShadow(name) && !virtual.includes(name))
    .map(({ name, sql: text }) => {
      const table = emptyTable(name);
      new Reader(text, grammar, table).createTable();
      const own = objects.filter((one) => one.tbl_name.toLowerCase() === name.toLowerCase());
      for (const one of own) if (one.type === "index") new Reader(one.sql, grammar, table).createIndex(one.name);
      const triggers = own.filter(({ type }) => type === "trigger").map(({ name, sql }) => ({ name, sql }));
      return { ...table, triggers: triggers.length ? triggers : undefined };
    });
}

/** SQLite lets a definition spell a name in any case, and leave out the columns of the key that it refers to. */
function resolveNames(table: Draft, tables: readonly Draft[]): void {
  const find = <T extends { name: string }>(items: readonly T[], name: string): T | undefined =>
    named(items, name) ?? items.find((item) => item.name.toLowerCase() === name.toLowerCase());
  const spelled = (owner: Draft | undefined) => (name: string) => find(owner?.columns ?? [], name)?.name ?? name;
  const own = spelled(table);
  table.primaryKey &&= { ...table.primaryKey, columns: table.primaryKey.columns.map(own) };
  table.indexes = table.indexes.map((index) => ({
    ...index,
    terms: index.terms.map((term) => ({ ...term, column: term.column && own(term.column) })),
  }));
  table.foreignKeys = table.foreignKeys.map((key) => {
    const parent = find(tables, key.table);
    const references = key.references.length ? key.references : (parent?.primaryKey?.columns ?? []);
    return {
      ...key,
      table: parent?.name ?? key.table,
      columns: key.columns.map(own),
      references: references.map(spelled(parent)),
    };
  });
}

function refine(table: Draft, given: ColumnSnapshot): ColumnSnapshot {
  const column = refineColumn(table, given, types, grammar);
  const { name, type, length } = column;
  const isRowid =
    sameList(table.primaryKey?.columns ?? [], [name]) && /^integer$/i.test(type) && !table.options?.includes("rowid");
  return {
    ...column,
    rowid: isRowid && !column.autoIncrement,
    lengthChecked: absorbCheck(table, `length(${ddl.quote(name)}) <= ${length}`, /_length$/, grammar),
  };
}

export const catalogue: Catalogue = {
  async read(db, wanted) {
    const tables = await readTables(db);
    for (const table of tables) resolveNames(table, tables);
    for (const table of tables) table.columns = table.columns.map((column) => refine(table, column));
    return tables.filter(({ name }) => wanted(name));
  },
};
