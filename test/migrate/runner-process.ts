// One runner as a process of its own. It says "ready", waits for "go", and reports what it applied.
import { once } from "node:events";
import { libsql as libsqlFetch } from "../../adapters/libsql/fetch/index.ts";
import { libsql } from "../../adapters/libsql/index.ts";
import { mysql2 } from "../../adapters/mysql2/index.ts";
import { neon } from "../../adapters/neon/fetch/index.ts";
import { neon as neonSocket } from "../../adapters/neon/websocket/index.ts";
import { pg } from "../../adapters/pg/index.ts";
import { planetscale } from "../../adapters/planetscale/index.ts";
import { type Driver, SelvedgeError, sqlite } from "../../core/index.ts";
import { migrate } from "../../core/migrate/index.ts";

const { label, connection, migrations, options } = JSON.parse(process.argv[2]!);

/** A D1 binding cannot leave the process that has it, so calls go through the parent. */
function relayed(): Driver {
  const waiting = new Map<number, (answer: any) => void>();
  process.on("message", (answer: any) => waiting.get(answer.call)?.(answer));
  const relay = (method: string) => async (argument: unknown) => {
    const call = waiting.size;
    const { value, error } = await new Promise<any>((resolve) => {
      waiting.set(call, resolve);
      process.send!({ call, method, argument });
    });
    if (error) throw new SelvedgeError(error.code, error.message, error);
    return value;
  };
  return { name: "d1", dialect: sqlite, limits: {}, execute: relay("execute"), batch: relay("batch") };
}

const drivers: any = {
  libsql,
  neon: neonSocket,
  "neon-fetch": neon,
  planetscale,
  d1: relayed,
  "libsql-fetch": libsqlFetch,
  pg,
  mysql2,
  "durable-object": relayed,
};
const driver: Driver = drivers[label](connection);
const functions: Record<string, () => unknown> = {
  "@add": () => driver.execute({ sql: "update counter set n = n + 10000", params: [] }, {}),
  "@die": () => process.kill(process.pid, "SIGKILL"),
};
const list = migrations.map(({ id, up }: any) => ({ id, up: [up].flat().map((step) => functions[step] ?? step) }));

process.send!({ ready: true });
await once(process, "message");
const { applied } = await migrate({ driver }, list, options);
process.send!({ applied: applied.map(({ id }) => id) }, () => process.exit(0));
