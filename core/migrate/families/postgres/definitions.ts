// Each query gives statements that make things again, or names what none does. `n` is the thing's namespace.

import type { Handle } from "../../../query/handle.ts";
import { read } from "../../model/catalogue.ts";
import type { Definitions, Namespaces } from "../../model/engine.ts";
import { IS_SERIAL, inScope, SEQUENCE_OPTIONS, standsAlone } from "./catalogue-sql.ts";

function statementQueries(scope: string): string[] {
  const among = (catalogue: string, namespace: string): string =>
    `join pg_namespace n on n.oid = x.${namespace} where ${scope} and ${standsAlone(catalogue, "x.oid")}`;
  const types = `from pg_type x ${among("pg_type", "typnamespace")}`;
  const relations = among("pg_class", "relnamespace");
  const owner = `pg_depend o join pg_class t on t.oid = o.refobjid join pg_attribute a on a.attrelid = t.oid and a.attnum = o.refobjsubid`;
  const owns = `o.classid = 'pg_class'::regclass and o.objid = q.oid and o.deptype = 'a'`;
  const sequences = `pg_sequence s join pg_class q on q.oid = s.seqrelid join pg_class x on x.oid = q.oid`;
  const roles = `(select string_agg(quote_ident(rolname), ', ' order by rolname) from pg_roles where oid = any(p.polroles))`;
  return [
    `select format('create schema if not exists %I', n.nspname) from pg_namespace n where ${scope} and n.nspname <> current_schema()`,
    `select format('create extension if not exists %I', x.extname) ||
        case when n.nspname in (current_schema(), 'pg_catalog') then '' else format(' with schema %I', n.nspname) end
      from pg_extension x join pg_namespace n on n.oid = x.extnamespace where x.extname not in ('plpgsql', 'neon')`,
    `select format('create collation %s (provider = %s, locale = %L, deterministic = %s)', x.oid::regcollation,
        case x.collprovider when 'i' then 'icu' when 'b' then 'builtin' else 'libc' end,
        coalesce(to_jsonb(x) ->> 'colllocale', to_jsonb(x) ->> 'colliculocale', x.collcollate::text), x.collisdeterministic::text)
      from pg_collation x ${among("pg_collation", "collnamespace")}`,
    `select format('create type %s as enum (%s)', x.oid::regtype,
        (select string_agg(quote_literal(enumlabel), ', ' order by enumsortorder) from pg_enum where enumtypid = x.oid))
      ${types} and x.typtype = 'e'`,
    `select format('create type %s as (%s)', x.oid::regtype,
        (select string_agg(format('%I %s', attname, format_type(atttypid, atttypmod)), ', ' order by attnum)
          from pg_attribute where attrelid = x.typrelid and not attisdropped))
      ${types} and x.typtype = 'c'`,
    `select concat_ws(' ', format('create domain %s as %s', x.oid::regtype, format_type(x.typbasetype, x.typtypmod)),
        (select 'collate ' || x.typcollation::regcollation from pg_type b where b.oid = x.typbasetype and b.typcollation <> x.typcollation),
        'default ' || x.typdefault, case when x.typnotnull then 'not null' end,
        (select string_agg(format('constraint %I %s', conname, pg_get_constraintdef(oid)), ' ' order by conname)
          from pg_constraint where contypid = x.oid and contype = 'c'))
      ${types} and x.typtype = 'd'`,
    `select rtrim(format('create sequence %s as %s %s', q.oid::regclass, s.seqtypid::regtype, ${SEQUENCE_OPTIONS}))
      from ${sequences} ${relations} and not exists (select 1 from ${owner} where ${owns} and ${IS_SERIAL})`,
    `select format('alter sequence %s owned by %s.%I', q.oid::regclass, t.oid::regclass, a.attname)
      from ${sequences} cross join (${owner}) ${relations} and ${owns} and not ${IS_SERIAL}`,
    `select rtrim(pg_get_functiondef(x.oid), chr(10)) from pg_proc x ${among("pg_proc", "pronamespace")} and x.prokind in ('f', 'p')`,
    `select format('create aggregate %s (%s)', x.oid::regprocedure, concat_ws(', ', 'sfunc = ' || g.aggtransfn, 'stype = ' || g.aggtranstype::regtype,
        'finalfunc = ' || nullif(g.aggfinalfn::text, '-'), 'combinefunc = ' || nullif(g.aggcombinefn::text, '-'), 'initcond = ' || quote_literal(g.agginitval)))
      from pg_aggregate g join pg_proc x on x.oid = g.aggfnoid ${among("pg_proc", "pronamespace")} and g.aggkind = 'n'`,
    `select concat_ws(' ', 'create', case x.relkind when 'm' then 'materialized' end, 'view', x.oid::regclass,
        'with (' || array_to_string(x.reloptions, ', ') || ')', 'as', btrim(pg_get_viewdef(x.oid, true), ' ;'))
      from pg_class x ${relations} and x.relkind in ('v', 'm')`,
    `select concat_ws(' ', 'create table', x.oid::regclass, 'partition of', i.inhparent::regclass, pg_get_expr(x.relpartbound, x.oid),
        'partition by ' || pg_get_partkeydef(x.oid))
      from pg_inherits i join pg_class x on x.oid = i.inhrelid ${relations} and x.relispartition and x.relkind in ('r', 'p')`,
    `select pg_get_indexdef(i.indexrelid, 0, true) from pg_index i join pg_class x on x.oid = i.indrelid ${relations}
      and (x.relispartition or x.relkind = 'm') and not exists (select 1 from pg_inherits where inhrelid = i.indexrelid)
      and not exists (select 1 from pg_constraint where conindid = i.indexrelid and contype in ('p', 'u', 'x'))`,
    `select format('alter table %s add constraint %I %s', x.oid::regclass, c.conname, pg_get_constraintdef(c.oid))
      from pg_constraint c join pg_class x on x.oid = c.conrelid ${relations} and c.conparentid = 0 and c.coninhcount = 0
      and c.contype in ('p', 'u', 'c', 'f', 'x') and (x.relispartition or c.contype = 'x'
        or exists (select 1 from pg_class r join pg_namespace n on n.oid = r.relnamespace where r.oid = c.confrelid and not ${scope}))`,
    `select pg_get_triggerdef(g.oid, true) from pg_trigger g join pg_class x on x.oid = g.tgrelid ${relations} and not g.tgisinternal and g.tgparentid = 0`,
    `select rtrim(pg_get_ruledef(r.oid, true), ';') from pg_rewrite r join pg_class x on x.oid = r.ev_class ${relations} and r.rulename <> '_RETURN'`,
    `select concat_ws(' ', format('create policy %I on %s', p.polname, x.oid::regclass), case when not p.polpermissive then 'as restrictive' end,
        'for ' || case p.polcmd when 'r' then 'select' when 'a' then 'insert' when 'w' then 'update' when 'd' then 'delete' end, 'to ' || ${roles},
        'using (' || pg_get_expr(p.polqual, x.oid, true) || ')', 'with check (' || pg_get_expr(p.polwithcheck, x.oid, true) || ')')
      from pg_policy p join pg_class x on x.oid = p.polrelid ${relations}`,
    // A table's own comments are in its snapshot, and an extension brings its own.
    `select format('comment on %s %s is %L', regexp_replace(o.type, '.* (column|constraint)$', e'\\\\1'), o.identity, d.description)
      from pg_description d, pg_identify_object(d.classoid, d.objoid, d.objsubid) o
      where d.objoid >= 16384 and o.type not in ('table', 'table column', 'extension', 'schema', 'domain constraint', 'operator', 'event trigger')
      and not exists (select 1 from pg_depend e where e.classid = d.classoid and e.objid = d.objoid and e.deptype = 'e')
      and exists (select 1 from pg_namespace n where ${scope}
        and (o.schema = quote_ident(n.nspname) or o.schema is null and strpos(o.identity, ' on ' || quote_ident(n.nspname) || '.') > 0))`,
  ];
}

function omissionQueries(scope: string): string[] {
  const relations = `from pg_class x join pg_namespace n on n.oid = x.relnamespace where ${scope} and ${standsAlone("pg_class", "x.oid")}`;
  return [
    `select 'the privileges that were granted' ${relations} and x.relacl is not null`,
    `select format('the foreign table %s', x.oid::regclass) ${relations} and x.relkind = 'f'`,
    `select format('the row-level security of the partition %s', x.oid::regclass) ${relations} and x.relispartition and x.relrowsecurity`,
    `select format('the type %s', x.oid::regtype) from pg_type x join pg_namespace n on n.oid = x.typnamespace
      where ${scope} and ${standsAlone("pg_type", "x.oid")} and x.typtype in ('r', 'b')`,
    `select format('that the trigger %I is not simply enabled', tgname) from pg_trigger where not tgisinternal and tgenabled <> 'O'`,
    ...[
      ["operator", "pg_operator", "oprname"],
      ["event trigger", "pg_event_trigger", "evtname"],
      ["publication", "pg_publication", "pubname"],
      ["statistics object", "pg_statistic_ext", "stxname"],
      ["text search configuration", "pg_ts_config", "cfgname"],
    ].map(
      ([kind, catalogue = "", name]) =>
        `select 'the ${kind} ' || ${name} from ${catalogue} x where x.oid >= 16384 and ${standsAlone(catalogue, "x.oid")}`,
    ),
  ];
}

export async function readDefinitions(db: Handle, namespaces: Namespaces): Promise<Definitions> {
  const scope = inScope(namespaces);
  const all = (queries: readonly string[]) =>
    read(db, `select line from (${queries.join("\nunion\n")}) as lines (line) order by 1`);
  const [statements, omitted] = await db.batch([all(statementQueries(scope)), all(omissionQueries(scope))]);
  return {
    statements: statements.rows.map(({ line }) => `${line}`),
    omitted: omitted.rows.map(({ line }) => `${line}`),
  };
}
