import type { Handle } from "../../../query/handle.ts";
import { absorbCheck, read, refineColumn, type Wanted } from "../../model/catalogue.ts";
import type { Catalogue } from "../../model/engine.ts";
import { splitName } from "../../model/names.ts";
import { DefinitionReader, type Draft, emptyTable, startsClause } from "../../model/reader.ts";
import type { ColumnSnapshot, ForeignKeySnapshot, IndexSnapshot, Mutable } from "../../model/snapshot.ts";
import type { Cursor, Token } from "../../model/tokens.ts";
import { ddl, grammar } from "./ddl.ts";
import { readDefinitions, textOf } from "./definitions.ts";
import { types } from "./types.ts";

class Reader extends DefinitionReader {
  protected override prefix(token: Token | undefined): number | undefined {
    return token && Number(token.items[0]?.text);
  }

  protected override columnClause(cursor: Cursor, column: Mutable<ColumnSnapshot>): boolean {
    const clause = cursor.take("comment", "on update", "check");
    if (clause === "comment") column.comment = cursor.next()?.text;
    else if (clause === "on update") column.onUpdate = this.source(cursor.until(startsClause));
    else if (clause) this.table.checks.push({ column: column.name, expression: this.source(cursor.next()?.items) });
    return !!clause;
  }

  protected override foreignKey(
    key: ForeignKeySnapshot,
    spelledOut: readonly ("delete" | "update")[],
  ): ForeignKeySnapshot {
    if (splitName(key.table)[0]) this.omit("a foreign key to another database");
    return spelledOut.length ? { ...key, spelledOut } : key;
  }

  protected override tableOptions(cursor: Cursor): void {
    const others: string[] = [];
    while (cursor.peek() && cursor.peek(1)?.key !== "by" && cursor.peek()?.key !== "with") {
      const from = cursor.at;
      const name = cursor.until(({ key }) => key === "=").at(-1)?.key;
      cursor.next();
      const value = cursor.next();
      if (name === "charset" || name === "collate") this.table.collation = value?.text;
      else if (name === "comment") this.table.comment = value?.text;
      else if (name !== "auto_increment" && value?.key !== "innodb")
        others.push(this.source(cursor.tokens.slice(from, cursor.at)));
    }
    this.table.options = [...others, this.rest(cursor) ?? []].flat().join(" ") || undefined;
  }

  protected override keyWords(): string[] {
    return ["unique key", "fulltext key", "spatial key", "key", "unique"];
  }

  protected override key(kind: string, _name: unknown, head: readonly Token[]): Omit<IndexSnapshot, "terms"> {
    return { name: head[0]?.text, unique: kind.startsWith("unique"), method: /^(fulltext|spatial)/.exec(kind)?.[0] };
  }
}

async function readTables(db: Handle, wanted: Wanted): Promise<Draft[]> {
  const { rows } = await read(db, "show full tables");
  const names = rows
    .map(Object.values)
    .flatMap(([name, type]) => (type === "BASE TABLE" && wanted(name) ? [name] : []));
  return Promise.all(
    names.map(async (name) => {
      const table = emptyTable(name);
      const shown = await read(db, `show create table ${ddl.quote(name)}`);
      // What stands in a versioned comment is part of the definition.
      const text = `${shown.rows[0]?.["Create Table"]}`.replace(
        /('(?:[^'\\]|\\.)*'|`[^`]*`)|\/\*!\d+ (.*?) ?\*\//gs,
        (_, quoted, code) => quoted ?? code,
      );
      new Reader(text, grammar, table).createTable();
      return table;
    }),
  );
}

function refine(table: Draft, column: ColumnSnapshot): ColumnSnapshot {
  // MariaDB's json is longtext with a check.
  const isJson =
    column.type === "longtext" && absorbCheck(table, `json_valid(${ddl.quote(column.name)})`, /^$/, grammar);
  const [, type = column.type, characterSet] = /^(.*) character set (\w+)$/is.exec(column.type) ?? [];
  const refined = refineColumn(
    table,
    isJson ? { ...column, type: "json", collation: undefined } : { ...column, type },
    types,
    grammar,
  );
  const isText = /^(\w*(char|text)|enum|set)\b/i.test(refined.type);
  return { ...refined, collation: refined.collation ?? characterSet ?? (isText ? table.collation : undefined) };
}

export const catalogue: Catalogue = {
  readsByTable: true,
  async read(db, wanted) {
    const tables = await readTables(db, wanted);
    for (const table of tables) table.columns = table.columns.map((column) => refine(table, column));
    return tables;
  },
  readDefinitions,
  async readView(db, name) {
    const { rows } = await read(db, `show columns from ${ddl.quote(name)}`);
    return rows.map((row) => ({ name: `${row.Field}`, type: textOf(row.Type) }));
  },
};
