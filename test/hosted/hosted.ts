import { randomBytes } from "node:crypto";
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import type { Driver, DriverTransaction } from "../../core/contracts/driver.ts";
import { confine } from "./confine.ts";
import { Names } from "./names.ts";

/** What every table of one run starts with. */
export const newPrefix = () => `svtest_${randomBytes(5).toString("hex")}_`;
export const isPrefix = (text: string) => /^svtest_[0-9a-f]{10}_$/.test(text);

/** The databases that the environment names. No other variable is read, so that none is reached by accident. */
export function hostedConnections(): Record<string, any> {
  const { env } = process;
  const all = {
    libsql: { url: env.SELVEDGE_HOSTED_LIBSQL_URL, authToken: env.SELVEDGE_HOSTED_LIBSQL_TOKEN },
    neon: { url: env.SELVEDGE_HOSTED_NEON_URL },
    planetscale: { url: env.SELVEDGE_HOSTED_PLANETSCALE_URL },
  };
  return Object.fromEntries(Object.entries(all).filter(([, { url }]) => url));
}

async function rowsOf(driver: Driver, sql: string): Promise<string[][]> {
  const { rows } = await driver.execute({ sql, params: [] }, {});
  // MySQL's catalog gives some names as bytes.
  const text = (cell: unknown) => (cell instanceof Uint8Array ? new TextDecoder().decode(cell) : `${cell}`);
  return rows.map((row) => Array.from(row, text));
}

/** The names of the tables, views, indexes and sequences that a statement could reach, each with its kind. */
const objectsOf = (driver: Driver) =>
  rowsOf(
    driver,
    {
      sqlite: "select name, type from sqlite_master",
      postgres: `select relname, case relkind when 'r' then 'table' end from pg_class join pg_namespace n
        on n.oid = relnamespace where nspname !~ '^(pg_|information_schema$)'`,
      mysql: "select table_name, 'table' from information_schema.tables where table_schema = database()",
    }[driver.dialect.family],
  );

/** Drops the tables whose names start with a run's prefix, and says how many there were. */
export async function dropTables(driver: Driver, prefix: string): Promise<number> {
  const isOurs = (name = "") => name.startsWith(prefix) && /^\w+$/.test(name);
  const tables = (await objectsOf(driver)).flatMap(([name, kind]) => (kind === "table" && isOurs(name) ? [name] : []));
  if (tables.length === 0) return 0;
  const { family } = driver.dialect;
  if (family === "sqlite") {
    const statements = ["pragma defer_foreign_keys = on", ...tables.map((table) => `drop table ${table}`)];
    await driver.batch!(
      statements.map((sql) => ({ sql, params: [] })),
      {},
    );
    return tables.length;
  }
  if (family === "mysql") {
    const keys = await rowsOf(
      driver,
      "select table_name, constraint_name from information_schema.referential_constraints where constraint_schema = database()",
    );
    for (const [table, key] of keys) {
      if (isOurs(table)) await rowsOf(driver, `alter table ${table} drop foreign key \`${key}\``);
    }
  }
  await rowsOf(driver, `drop table ${tables.join(", ")}`);
  return tables.length;
}

/** A part of a hosted database that looks like an empty one, and is dropped on close. */
export async function openHosted(driver: Driver, runPrefix: string) {
  if (!isPrefix(runPrefix)) throw new Error("SELVEDGE_HOSTED_PREFIX is for `npm run test:hosted` to set.");
  const prefix = `${runPrefix}${randomBytes(4).toString("hex")}_`;
  const existing = (await objectsOf(driver)).map(([name]) => name!);
  let requests = 0;
  // Node tells of every fetch and WebSocket upgrade, which is what the local servers count.
  const count = () => requests++;
  subscribe("undici:request:create", count);
  const begun: DriverTransaction[] = [];
  async function close() {
    unsubscribe("undici:request:create", count);
    // A test that failed may have left one open, whose locks the drop would wait for.
    await Promise.allSettled(begun.map((transaction) => transaction.rollback()));
    await dropTables(driver, prefix);
  }
  return {
    driver: confine(driver, new Names(prefix, driver.dialect.family, existing), `${driver.identity}/${prefix}`, begun),
    get requests() {
      return requests;
    },
    close,
    [Symbol.asyncDispose]: close,
  };
}
