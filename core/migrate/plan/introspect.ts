import type { Family } from "../../contracts/dialect.ts";
import type { Driver } from "../../contracts/driver.ts";
import { fail } from "../../errors.ts";
import type { Handle } from "../../query/handle.ts";
import { sql } from "../../query/sql-tag.ts";
import { canonical, isClock, membersOf } from "./canonical.ts";
import { Ddl } from "./ddl.ts";
import { classify } from "./native-types.ts";
import { DefinitionReader, type Draft, emptyTable } from "./parse-definition.ts";
import { type ColumnSnapshot, compact, named, type Snapshot, sameList, type TableSnapshot } from "./snapshot.ts";

/** A database or a request handle. */
export type Connected = Handle & { readonly driver: Driver };

/** What to introspect. */
export interface IntrospectOptions {
  /** Only the tables of these names, where they exist. By default, all but `selvedge_*` and the database's own. */
  readonly tables?: readonly string[] | undefined;
}

type Row = Record<string, string | null>;
type Wanted = (name: string) => boolean;

export const read = (db: Handle, text: string) => db.execute(sql.raw(text).unfiltered(), { readOnly: true });

export function familyOf(db: Connected): Family {
  return db?.driver?.dialect.family ?? fail("CONFIGURATION", "Expected a database. Pass what database(driver) gives.");
}

async function readSqlite(db: Handle): Promise<Draft[]> {
  const { rows } = await read(db, "select type, name, tbl_name, sql from sqlite_master where sql is not null");
  const objects = rows as Record<"type" | "name" | "tbl_name" | "sql", string>[];
  const virtual = objects.filter((one) => /^create virtual/i.test(one.sql)).map(({ name }) => name);
  const isShadow = (name: string): boolean =>
    virtual.includes(name.replace(/_(data|idx|content|docsize|config|node|parent|rowid|segments|segdir|stat)$/, ""));
  return objects
    .filter(({ type, name }) => type === "table" && !isShadow(name) && !virtual.includes(name))
    .map(({ name, sql: text }) => {
      const table = emptyTable(name);
      new DefinitionReader(text, "sqlite", table).createTable();
      const own = objects.filter((one) => one.tbl_name.toLowerCase() === name.toLowerCase());
      for (const one of own)
        if (one.type === "index") new DefinitionReader(one.sql, "sqlite", table).createIndex(one.name);
      const triggers = own.filter(({ type }) => type === "trigger").map(({ name, sql }) => ({ name, sql }));
      return { ...table, triggers: triggers.length ? triggers : undefined };
    });
}

const POSTGRES_TABLES = `join pg_namespace n on n.oid = t.relnamespace
  where n.nspname = current_schema() and t.relkind in ('r', 'p') and not t.relispartition`;

const POSTGRES_COLUMNS = `select t.relname as "table", a.attname as name, format_type(a.atttypid, a.atttypmod) as type,
    a.attnotnull as required, a.attidentity as identity, a.attgenerated as generated,
    pg_get_expr(d.adbin, d.adrelid) as expression, nullif(c.collname, 'default') as "collation"
  from pg_class t join pg_attribute a on a.attrelid = t.oid and a.attnum > 0 and not a.attisdropped
  left join pg_attrdef d on d.adrelid = t.oid and d.adnum = a.attnum
  left join pg_collation c on c.oid = a.attcollation ${POSTGRES_TABLES} order by a.attnum`;

const POSTGRES_DEFINITIONS = `select t.relname as "table", c.conname as name, pg_get_constraintdef(c.oid) as definition
  from pg_constraint c join pg_class t on t.oid = c.conrelid ${POSTGRES_TABLES} and c.contype in ('p', 'u', 'c', 'f')
  union all select t.relname, i.relname, pg_get_indexdef(i.oid)
  from pg_index x join pg_class i on i.oid = x.indexrelid join pg_class t on t.oid = x.indrelid ${POSTGRES_TABLES}
  and not exists (select 1 from pg_constraint c where c.conindid = i.oid and c.contype in ('p', 'u', 'x')) order by 2`;

async function readPostgres(db: Handle, wanted: Wanted): Promise<Draft[]> {
  const [columns, definitions] = await db.batch([read(db, POSTGRES_COLUMNS), read(db, POSTGRES_DEFINITIONS)]);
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
    const reader = new DefinitionReader(definition, "postgres", table);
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

async function readMysql(db: Handle, wanted: Wanted): Promise<Draft[]> {
  const { rows } = await read(db, "show full tables");
  const names = rows
    .map(Object.values)
    .flatMap(([name, type]) => (type === "BASE TABLE" && wanted(name) ? [name] : []));
  return Promise.all(
    names.map(async (name) => {
      const table = emptyTable(name);
      const shown = await read(db, `show create table ${new Ddl("mysql").quote(name)}`);
      new DefinitionReader(`${shown.rows[0]?.["Create Table"]}`, "mysql", table).createTable();
      return table;
    }),
  );
}

/** Tells each column's kind, and takes out the checks that are only a part of its type. */
function refineColumn(table: Draft, given: ColumnSnapshot, family: Family): ColumnSnapshot {
  const name = new Ddl(family).quote(given.name);
  const absorb = (expression: string, label: RegExp): boolean => {
    const { checks } = table;
    const isIt = (other: string): boolean => canonical(other, family) === canonical(expression, family);
    table.checks = checks.filter((check) => !(label.test(check.name ?? "") && isIt(check.expression)));
    return table.checks.length < checks.length;
  };
  // MariaDB's json is longtext with a check.
  const isJson = family === "mysql" && given.type === "longtext" && absorb(`json_valid(${name})`, /^$/);
  const column = isJson ? { ...given, type: "json", collation: undefined } : given;
  const stored = classify(column.type, column.collation, family);
  const key = table.primaryKey?.columns ?? [];
  const isMembers = (expression: string): boolean =>
    membersOf(expression, family)?.column === column.name.toLowerCase();
  const members = stored.kind === "text" ? table.checks.find(({ expression }) => isMembers(expression)) : undefined;
  table.checks = table.checks.map((check) => (check === members ? { ...check, implied: true } : check));
  const isRowid = sameList(key, [column.name]) && /^integer$/i.test(column.type) && !table.options?.includes("rowid");
  return {
    ...column,
    ...stored,
    values: members && membersOf(members.expression, family)?.values,
    notNull: column.notNull || key.includes(column.name),
    rowid: family === "sqlite" && isRowid && !column.autoIncrement,
    defaultNow: /^(timestamp|date|text)$/.test(stored.kind) && isClock(column.default ?? "", family),
    lengthChecked: family === "sqlite" && absorb(`length(${name}) <= ${stored.length}`, /_length$/),
  };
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

export const isInternal = (name: string): boolean =>
  /^(selvedge_|sqlite_|libsql_|_litestream_|_cf_|_vt_|d1_migrations$)/.test(name);

/** Reads the tables that `wanted` accepts. */
export async function readDatabase(db: Connected, wanted: Wanted): Promise<Snapshot> {
  const family = familyOf(db);
  const drafts = await { sqlite: readSqlite, postgres: readPostgres, mysql: readMysql }[family](db, wanted);
  if (family === "sqlite") for (const table of drafts) resolveNames(table, drafts);
  const tables = drafts
    .filter(({ name }) => wanted(name))
    .map((table): TableSnapshot => {
      const columns = table.columns.map((column) => refineColumn(table, column, family));
      return { ...table, columns };
    });
  return compact({ family, origin: "database", tables: tables.sort((a, b) => (a.name < b.name ? -1 : 1)) });
}

/**
 * The tables of a live database, with their columns, defaults, keys, indexes, checks and foreign keys. On Postgres
 * they are those of the current schema.
 *
 * @example
 * const { tables } = await introspect(db);
 */
export function introspect(db: Connected, { tables }: IntrospectOptions = {}): Promise<Snapshot> {
  return readDatabase(db, (name) => tables?.includes(name) ?? !isInternal(name));
}
