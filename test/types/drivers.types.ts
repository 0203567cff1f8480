import type { D1Database, DurableObjectStorage, Hyperdrive } from "@cloudflare/workers-types";
import { createClient } from "@libsql/client";
import { neon as createNeon } from "@neondatabase/serverless";
import { Client, connect } from "@planetscale/database";
import { d1 } from "selvedge/d1";
import { durableObject } from "selvedge/durable-object";
import { libsql } from "selvedge/libsql";
import { mysql2 } from "selvedge/mysql2";
import { neon } from "selvedge/neon";
import { neon as neonFetch } from "selvedge/neon/fetch";
import { neon as neonSocket } from "selvedge/neon/websocket";
import { pg } from "selvedge/pg";
import { planetscale } from "selvedge/planetscale";
import { expectTypeOf } from "vitest";
import type { TransactionalDriver } from "../../core/contracts/driver.ts";

declare const url: string | undefined;
declare const binding: D1Database;

expectTypeOf(libsql({ url, authToken: url })).toExtend<TransactionalDriver>();
expectTypeOf(libsql(createClient({ url: ":memory:" }))).toExtend<TransactionalDriver>();
expectTypeOf(planetscale({ host: url, username: url, password: url })).toExtend<TransactionalDriver>();
expectTypeOf(planetscale(new Client({ url }))).toExtend<TransactionalDriver>();
expectTypeOf(planetscale(connect({ url }))).toExtend<TransactionalDriver>();
expectTypeOf(neonSocket({ url })).toExtend<TransactionalDriver>();

expectTypeOf(neon(url)).not.toExtend<TransactionalDriver>();
expectTypeOf(neon(createNeon("postgres://"))).not.toExtend<TransactionalDriver>();
expectTypeOf(neonFetch(url)).not.toExtend<TransactionalDriver>();
expectTypeOf(d1(binding, { identity: "main" })).not.toExtend<TransactionalDriver>();

// @ts-expect-error A host needs its credentials.
planetscale({ host: url });
// @ts-expect-error Not a binding.
d1("DB");

// Cloudflare's own types fit.
declare const storage: DurableObjectStorage;
declare const hyperdrive: Hyperdrive;
durableObject(storage);
pg(hyperdrive);
mysql2(hyperdrive);
