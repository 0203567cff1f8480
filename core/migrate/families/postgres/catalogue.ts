import type { Handle } from "../../../query/handle.ts";
import { read, refineColumn, type Wanted } from "../../model/catalogue.ts";
import type { Catalogue } from "../../model/engine.ts";
import { DefinitionReader, type Draft, emptyTable } from "../../model/reader.ts";
import { sameList } from "../../model/snapshot.ts";
import type { Cursor } from "../../model/tokens.ts";
import { grammar } from "./ddl.ts";
import { types } from "./types.ts";

type Row = Record<string, string | null>;

class Reader extends DefinitionReader {
  protected override keyClauses(cursor: Cursor): string | undefined {
    return this.rest(cursor);
  }
}

const TABLES = `join pg_namespace n on n.oid = t.relnamespace
  where n.nspname = current_schema() and t.relkind in ('r', 'p') and not t.relispartition`;

const COLUMNS = `select t.relname as "table", a.attname as name, format_type(a.atttypid, a.atttypmod) as type,
    a.attnotnull as required, a.attidentity as identity, a.attgenerated as generated,
    pg_get_expr(d.adbin, d.adrelid) as expression, nullif(c.collname, 'default') as "collation"
  from pg_class t join pg_attribute a on a.attrelid = t.oid and a.attnum > 0 and not a.attisdropped
  left join pg_attrdef d on d.adrelid = t.oid and d.adnum = a.attnum
  left join pg_collation c on c.oid = a.attcollation ${TABLES} order by a.attnum`;

const DEFINITIONS = `select t.relname as "table", c.conname as name, pg_get_constraintdef(c.oid) as definition
  from pg_constraint c join pg_class t on t.oid = c.conrelid ${TABLES} and c.contype in ('p', 'u', 'c', 'f')
  union all select t.relname, i.relname, pg_get_indexdef(i.oid)
  from pg_index x join pg_class i on i.oid = x.indexrelid join pg_class t on t.oid = x.indrelid ${TABLES}
  and not exists (select 1 from pg_constraint c where c.conindid = i.oid and c.contype in ('p', 'u', 'x')) order by 2`;

async function readTables(db: Handle, wanted: Wanted): Promise<Draft[]> {
  const [columns, definitions] = await db.batch([read(db, COLUMNS), read(db, DEFINITIONS)]);
  const tables = new Map<unknown, Draft>();
  for (const row of columns.rows as Row[]) {
    if (!wanted(`${row.table}`)) continue;
    const table = tables.get(row.table) ?? emptyTable(`${row.table}`);
    const expression = row.expression ?? undefined;
    const autoIncrement = !!row.identity || expression?.startsWith("nextval(");
    tables.set(row.table, table);
    table.columns.push({
      name: `${row.name}`,
      type: `${row.type}`,
      kind: "native",
      collation: row.collation ?? undefined,
      notNull: row.required === "t",
      autoIncrement,
      default: row.generated || row.identity || expression?.startsWith("NULL::") ? undefined : expression,
      generated: row.generated ? expression : undefined,
      virtual: row.generated === "v",
    });
  }
  for (const { table: owner, name, definition } of definitions.rows as Row[]) {
    const table = tables.get(owner);
    if (!table || !name || !definition) continue;
    const reader = new Reader(definition, grammar, table);
    if (!reader.constraint(name)) reader.createIndex(name);
  }
  // A schema can count only in a key. Elsewhere a sequence is a default like any other.
  return [...tables.values()].map((table) => ({
    ...table,
    columns: table.columns.map((column) =>
      column.autoIncrement && sameList(table.primaryKey?.columns ?? [], [column.name])
        ? { ...column, default: undefined }
        : { ...column, autoIncrement: false },
    ),
  }));
}

export const catalogue: Catalogue = {
  async read(db, wanted) {
    const tables = await readTables(db, wanted);
    for (const table of tables)
      table.columns = table.columns.map((column) => refineColumn(table, column, types, grammar));
    return tables;
  },
};
