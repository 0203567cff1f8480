// Each engine's own account of a database, read without the planner: a line for each thing, under "table.thing".

import type { Database } from "selvedge";
import { expect } from "vitest";
import { rowsOf } from "./support.ts";

type Lines = [key: string, line: string][];

const POSTGRES = `with spaces as (select oid from pg_namespace where nspname in ('public', 'auth')),
  t as (select *, oid::regclass::text as name from pg_class where relnamespace in (table spaces) and relname not like 'selvedge%')
  select name || '.' || attname, concat_ws(' ', format_type(atttypid, atttypmod), attcollation::regcollation, attnotnull, attidentity,
      attgenerated, pg_get_expr(adbin, adrelid), col_description(t.oid, attnum))
    from t join pg_attribute on attrelid = t.oid and attnum > 0 and not attisdropped and relkind <> 'i' and relkind <> 'I' and relkind <> 'S'
    left join pg_attrdef on adrelid = t.oid and adnum = attnum
  union all select name, concat_ws(' ', relkind, relrowsecurity, relforcerowsecurity, reloptions, obj_description(oid),
      pg_get_indexdef(oid), pg_get_viewdef(oid), pg_get_partkeydef(oid), pg_get_expr(relpartbound, oid),
      (select concat_ws(' ', seqtypid::regtype, seqstart, seqincrement, seqmax) from pg_sequence where seqrelid = t.oid)) from t
  union all select name || ' constraint ' || conname, pg_get_constraintdef(c.oid) from t join pg_constraint c on conrelid = t.oid and contype <> 'n'
  union all select name || ' trigger ' || tgname, pg_get_triggerdef(g.oid) from t join pg_trigger g on tgrelid = t.oid and not tgisinternal
  union all select tablename || ' policy ' || policyname, p::text from pg_policies p
  union all select 'function ' || oid::regprocedure, prosrc from pg_proc where pronamespace in (table spaces)
  union all select 'enum ' || enumtypid::regtype, string_agg(enumlabel, ',' order by enumsortorder) from pg_enum group by enumtypid
  union all select 'domain ' || contypid::regtype, pg_get_constraintdef(oid) from pg_constraint where contypid > 16383`;

async function mysql(db: Database): Promise<Lines> {
  const lines: Lines = [];
  for (const [name] of await rowsOf(db, "show full tables")) {
    if (name.startsWith("selvedge_")) continue;
    const [[, text] = []] = await rowsOf(db, `show create table \`${name}\``);
    for (const line of `${text}`.replace(/ AUTO_INCREMENT=\d+/, "").split(/,?\n\s*/)) {
      const column = /^`(\w+)`/.exec(line)?.[1];
      lines.push([column ? `${name}.${column}` : `${name} ${/^[^(]*/.exec(line)}`, line]);
    }
  }
  return lines;
}

async function sqlite(db: Database): Promise<Lines> {
  const objects = await rowsOf(
    db,
    "select type, name, sql from sqlite_master where tbl_name not glob 'selvedge_*' and name not glob '_cf_*' and name not glob 'sqlite_*'",
  );
  const lines: Lines = [];
  const plain = (sql: string) => sql.toLowerCase().replace(/["`[\]()\s]/g, "");
  for (const [type, name, sql] of objects) {
    if (type !== "table" || /virtual table/i.test(sql)) {
      lines.push([name, plain(sql)]);
      continue;
    }
    const add = async (key: (row: any[]) => string, query: string) => {
      for (const row of await rowsOf(db, query)) lines.push([key(row), row.join(" ")]);
    };
    await add(
      ([column]) => `${name}.${column}`,
      `select name, lower(type), "notnull", dflt_value, pk, hidden from pragma_table_xinfo('${name}')`,
    );
    await add(
      ([from]) => `${name} key ${from}`,
      `select "from", "table", on_update, on_delete from pragma_foreign_key_list('${name}')`,
    );
    await add(
      (row) => `${name} unique ${row}`,
      `select l.origin, x.name, x.seqno, upper(x.coll) from pragma_index_list('${name}') l, pragma_index_xinfo(l.name) x where l.origin <> 'c' and x.key`,
    );
    // No pragma shows these.
    const clauses =
      sql.match(
        /autoincrement|strict$|without rowid|collate \S*\w|initially deferred|check \([^()]*(\([^()]*\)[^()]*)*\)|as \(.*?\d\)/gi,
      ) ?? [];
    lines.push([name, clauses.map(plain).sort().join(" ")]);
  }
  return lines;
}

export async function catalogueOf(db: Database): Promise<Record<string, string>> {
  const read = { sqlite, mysql, postgres: () => rowsOf(db, POSTGRES) };
  return Object.fromEntries(await read[db.driver.dialect.family](db));
}

/** The keys whose lines differ. */
export const differences = (a: Record<string, string>, b: Record<string, string>): string[] =>
  Object.keys({ ...a, ...b })
    .filter((key) => a[key] !== b[key])
    .sort();

/** Expects no difference but in the things whose keys match `edited`. */
export function expectSame(a: Record<string, string>, b: Record<string, string>, edited = /^$/) {
  const unasked = differences(a, b).filter((key) => !edited.test(key));
  expect(unasked, unasked.map((key) => `${key}: ${a[key]} became ${b[key]}`).join("\n")).toEqual([]);
}
