import type { Handle } from "../../../query/handle.ts";
import { absorbCheck, read, refineColumn, type Wanted } from "../../model/catalogue.ts";
import type { Catalogue } from "../../model/engine.ts";
import { DefinitionReader, type Draft, emptyTable } from "../../model/reader.ts";
import type { ColumnSnapshot, IndexSnapshot } from "../../model/snapshot.ts";
import type { Token } from "../../model/tokens.ts";
import { ddl, grammar } from "./ddl.ts";
import { types } from "./types.ts";

class Reader extends DefinitionReader {
  protected override prefix(token: Token | undefined): number | undefined {
    return token && Number(token.items[0]?.text);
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
      new Reader(`${shown.rows[0]?.["Create Table"]}`, grammar, table).createTable();
      return table;
    }),
  );
}

function refine(table: Draft, column: ColumnSnapshot): ColumnSnapshot {
  // MariaDB's json is longtext with a check.
  const isJson =
    column.type === "longtext" && absorbCheck(table, `json_valid(${ddl.quote(column.name)})`, /^$/, grammar);
  return refineColumn(table, isJson ? { ...column, type: "json", collation: undefined } : column, types, grammar);
}

export const catalogue: Catalogue = {
  readsByTable: true,
  async read(db, wanted) {
    const tables = await readTables(db, wanted);
    for (const table of tables) table.columns = table.columns.map((column) => refine(table, column));
    return tables;
  },
};
