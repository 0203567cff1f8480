import type { D1Database, KVNamespace } from "@cloudflare/workers-types";
import {
  type Database,
  database,
  type Handle,
  integer,
  productionPreset,
  rowFilter,
  softDelete,
  type Transaction,
  table,
  tenant,
  text,
  timestamp,
} from "selvedge";
import { kvStore, queryCache } from "selvedge/cache";
import { d1 } from "selvedge/d1";
import { libsql } from "selvedge/libsql";
import { neon } from "selvedge/neon";
import { neon as neonSocket } from "selvedge/neon/websocket";
import { tracing } from "selvedge/opentelemetry";
import { planetscale } from "selvedge/planetscale";
import { expectTypeOf } from "vitest";

declare const env: { DB: D1Database; CACHE: KVNamespace; URL: string };

const notes = table("notes", {
  id: integer().primaryKey(),
  tenantId: integer().notNull(),
  title: text(),
  deletedAt: timestamp(),
});

const cache = queryCache(kvStore(env.CACHE));
const turso = database(libsql({ url: env.URL }), productionPreset({ cache, hooks: [tracing()] }));
const onD1 = database(d1(env.DB));
const count = (db: Handle) => db.select().from(notes).count();

expectTypeOf(turso.transaction(count)).toEqualTypeOf<Promise<number>>();
expectTypeOf(turso.forRequest().transaction((tx) => tx.transaction(count))).toEqualTypeOf<Promise<number>>();
database(neonSocket(env.URL)).transaction((tx) => expectTypeOf(tx).toEqualTypeOf<Transaction>());
database(planetscale({ url: env.URL })).transaction(count, { isolation: "serializable", readOnly: true, retries: 1 });
expectTypeOf(turso).toExtend<Database>();
expectTypeOf(onD1.forRequest()).toExtend<Handle>();

// @ts-expect-error D1 has no interactive transactions.
onD1.transaction(count);
// @ts-expect-error Nor has its request handle.
onD1.forRequest().transaction(count);
// @ts-expect-error Nor has Neon over HTTP.
database(neon(env.URL)).transaction(count);
// @ts-expect-error There is no such level.
turso.transaction(count, { isolation: "snapshot" });
// @ts-expect-error A savepoint has no options.
turso.transaction((tx) => tx.transaction(count, { retries: 1 }));

expectTypeOf(
  await onD1.batch([
    count(onD1),
    onD1.delete(notes).allRows().expectRows(1),
    onD1.select({ id: notes.id }).from(notes),
  ]),
).toEqualTypeOf<[number, { readonly rowCount: number }, { id: number }[]]>();

turso.forRequest({
  filters: [tenant(notes.tenantId, 1), softDelete(notes.deletedAt), rowFilter(notes, (row) => row.title.isNotNull())],
});
// @ts-expect-error A tenant has its column's type.
tenant(notes.tenantId, "1");
// @ts-expect-error A missing tenant must not pass.
tenant(notes.title, undefined);
// @ts-expect-error A soft delete sets a time.
softDelete(notes.title);
// @ts-expect-error A cached read needs a ttl.
count(turso).options({ cache: { tags: ["notes"] } });
