import { postgres } from "../../../dialects/postgres/dialect.ts";
import type { Handle } from "../../../query/handle.ts";
import { read, refineColumn, type Wanted } from "../../model/catalogue.ts";
import type { Catalogue, Namespaces } from "../../model/engine.ts";
import { qualify } from "../../model/names.ts";
import { DefinitionReader, type Draft, emptyTable } from "../../model/reader.ts";
import { type ColumnSnapshot, sameList } from "../../model/snapshot.ts";
import type { Cursor, Token } from "../../model/tokens.ts";
import { IS_SERIAL, inScope, SEQUENCE_OPTIONS, standsAlone } from "./catalogue-sql.ts";
import { ddl, grammar } from "./ddl.ts";
import { readDefinitions } from "./definitions.ts";
import { types } from "./types.ts";

type Row = Record<string, string | null>;

class Reader extends DefinitionReader {
  /** An expression is in parentheses, unless it is a call. */
  protected override termLength(tokens: readonly Token[]): number {
    const call = tokens[1]?.key === "." ? 3 : 1;
    return tokens[call]?.kind === "group" ? call + 1 : 1;
  }

  protected override match(word: Token | undefined): "full" | undefined {
    return word?.key === "full" ? "full" : undefined;
  }

  protected override keyClauses(cursor: Cursor): string | undefined {
    return this.rest(cursor);
  }
}

const NAME = `nullif(n.nspname, current_schema()) as namespace, t.relname as "table"`;

function queries(namespaces: Namespaces): [tables: string, columns: string, constraints: string] {
  const ofTables = `join pg_namespace n on n.oid = t.relnamespace
    where ${inScope(namespaces)} and t.relkind in ('r', 'p') and not t.relispartition${namespaces === "all" ? ` and ${standsAlone("pg_class", "t.oid")}` : ""}`;
  const tables = `select ${NAME}, obj_description(t.oid, 'pg_class') as comment,
      case when t.relrowsecurity then case when t.relforcerowsecurity then 'forced' else 'on' end end as security,
      concat_ws(' ', 'partition by ' || pg_get_partkeydef(t.oid), 'with (' || array_to_string(t.reloptions, ', ') || ')') as options,
      concat_ws(',', case when t.relpersistence = 'u' then 'being unlogged' end,
        case when t.relreplident <> 'd' then 'its replica identity' end,
        (select 'its inheritance' from pg_inherits where inhrelid = t.oid limit 1)) as omitted
    from pg_class t ${ofTables}`;
  const columns = `select ${NAME}, a.attname as name, format_type(a.atttypid, a.atttypmod) as type,
      a.attnotnull as required, a.attidentity as identity, a.attgenerated as generated,
      pg_get_expr(d.adbin, d.adrelid) as expression, col_description(t.oid, a.attnum) as comment,
      (select nullif(c.collname, 'default') from pg_collation c, pg_type y
        where c.oid = a.attcollation and y.oid = a.atttypid and y.typcollation <> c.oid) as "collation",
      (select case when a.attidentity = '' and ${IS_SERIAL} then '' when a.attidentity = '' then 'own'
          else concat_ws(' ', case when q.relname <> t.relname || '_' || a.attname || '_seq' then 'sequence name ' || q.oid::regclass end,
            nullif(${SEQUENCE_OPTIONS}, '')) end
        from pg_depend o join pg_sequence s on s.seqrelid = o.objid join pg_class q on q.oid = s.seqrelid
        where o.classid = 'pg_class'::regclass and o.refclassid = 'pg_class'::regclass and o.refobjid = t.oid
          and o.refobjsubid = a.attnum and o.deptype in ('a', 'i') limit 1) as sequence
    from pg_class t join pg_attribute a on a.attrelid = t.oid and a.attnum > 0 and not a.attisdropped
    left join pg_attrdef d on d.adrelid = t.oid and d.adnum = a.attnum ${ofTables} order by a.attnum`;
  const constraints = `select ${NAME}, c.conname as name, pg_get_constraintdef(c.oid) as definition
    from pg_constraint c join pg_class t on t.oid = c.conrelid ${ofTables} and c.contype in ('p', 'u', 'c', 'f') and c.conparentid = 0
    union all select ${NAME}, i.relname, pg_get_indexdef(i.oid)
    from pg_index x join pg_class i on i.oid = x.indexrelid join pg_class t on t.oid = x.indrelid ${ofTables}
    and not exists (select 1 from pg_constraint c where c.conindid = i.oid and c.contype in ('p', 'u', 'x')) order by 3`;
  return [tables, columns, constraints];
}

function columnOf(row: Row): ColumnSnapshot {
  const expression = row.expression ?? undefined;
  const counts = expression?.startsWith("nextval(");
  return {
    name: `${row.name}`,
    type: `${row.type}`,
    kind: "native",
    collation: row.collation ?? undefined,
    notNull: row.required === "t",
    autoIncrement: !!row.identity || counts,
    identity: row.identity
      ? row.identity === "a"
        ? "always"
        : "by default"
      : counts && row.sequence !== null
        ? "serial"
        : undefined,
    sequence: row.sequence || undefined,
    default: row.generated || row.identity || expression?.startsWith("NULL::") ? undefined : expression,
    generated: row.generated ? expression : undefined,
    virtual: row.generated === "v",
    comment: row.comment ?? undefined,
  };
}

/** `autoIncrement()` is for a key. Elsewhere a sequence is a default like any other, unless a schema says `identity`. */
const numbered = ({ primaryKey }: Draft, column: ColumnSnapshot): ColumnSnapshot =>
  column.autoIncrement && sameList(primaryKey?.columns ?? [], [column.name])
    ? { ...column, default: undefined, nextValue: column.default }
    : { ...column, autoIncrement: false };

async function readTables(db: Handle, wanted: Wanted, namespaces: Namespaces): Promise<Draft[]> {
  const results = await db.batch(queries(namespaces).map((sql) => read(db, sql)));
  const [found = [], columns = [], constraints = []] = results.map(({ rows }) => rows as Row[]);
  const nameOf = (row: Row): string => qualify(row.namespace, `${row.table}`);
  const tables = new Map<string, Draft>();
  for (const row of found.filter((one) => wanted(nameOf(one)))) {
    tables.set(nameOf(row), {
      ...emptyTable(nameOf(row)),
      comment: row.comment ?? undefined,
      rowSecurity: (row.security as Draft["rowSecurity"]) ?? undefined,
      options: row.options || undefined,
      omitted: row.omitted ? row.omitted.split(",") : undefined,
    });
  }
  for (const row of columns) tables.get(nameOf(row))?.columns.push(columnOf(row));
  for (const row of constraints) {
    const table = tables.get(nameOf(row));
    if (!table || !row.name || !row.definition) continue;
    const reader = new Reader(row.definition, grammar, table);
    if (!reader.constraint(row.name)) reader.createIndex(row.name);
  }
  for (const table of tables.values()) {
    table.columns = table.columns.map((column) => refineColumn(table, numbered(table, column), types, grammar));
  }
  return [...tables.values()];
}

export const catalogue: Catalogue = {
  read: readTables,
  readDefinitions,
  async readView(db, name) {
    const { rows } = await read(
      db,
      `select attname as name, format_type(atttypid, atttypmod) as type from pg_attribute
        where attrelid = ${postgres.literal(ddl.table(name))}::regclass and attnum > 0 order by attnum`,
    );
    return rows as { name: string; type: string }[];
  },
};
