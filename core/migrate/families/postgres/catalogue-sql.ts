// Pieces of the queries that read Postgres's catalogue. In each, `n` is a namespace.

import { postgres } from "../../../dialects/postgres/dialect.ts";
import type { Namespaces } from "../../model/engine.ts";

/** It is not a part of an extension or of another object, which makes it by itself. */
export const standsAlone = (catalogue: string, oid: string): string =>
  `not exists (select 1 from pg_depend e where e.classid = '${catalogue}'::regclass and e.objid = ${oid} and e.objsubid = 0 and e.deptype in ('e', 'i') and e.refobjid <> e.objid)`;

/** A connection that has chosen a namespace of its own is taken to want only that. */
export function inScope(namespaces: Namespaces): string {
  const others =
    namespaces === "all"
      ? `current_schema() = 'public' and n.nspname !~ '^(pg_|(information_schema|drizzle|neon|neon_auth)$)' and ${standsAlone("pg_namespace", "n.oid")}`
      : `n.nspname in (${[...namespaces, ""].map(postgres.literal).join(", ")})`;
  return `(n.nspname = current_schema() or ${others})`;
}

/** What the sequence `s` has that a new one would not. */
export const SEQUENCE_OPTIONS = `concat_ws(' ', 'increment by ' || nullif(s.seqincrement, 1), 'minvalue ' || nullif(s.seqmin, 1),
  case when s.seqmax not in (32767, 2147483647, 9223372036854775807) then 'maxvalue ' || s.seqmax end,
  'start with ' || nullif(s.seqstart, s.seqmin * sign(s.seqincrement)), 'cache ' || nullif(s.seqcache, 1), case when s.seqcycle then 'cycle' end)`;

/** The sequence `q` is what `serial` makes for the column `a` of the table `t`. */
export const IS_SERIAL = `(q.relname = t.relname || '_' || a.attname || '_seq' and s.seqtypid = a.atttypid and ${SEQUENCE_OPTIONS} = ''
  and a.attnotnull and exists (select 1 from pg_attrdef f where f.adrelid = t.oid and f.adnum = a.attnum
    and pg_get_expr(f.adbin, f.adrelid) = format('nextval(%L::regclass)', q.oid::regclass)))`;
