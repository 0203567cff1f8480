import type { Statement } from "../../core/contracts/dialect.ts";
import type { Connection, Driver, DriverTransaction, Result } from "../../core/contracts/driver.ts";
import { amend, SelvedgeError } from "../../core/errors.ts";
import type { Names } from "./names.ts";

/** The reads of the catalog with which `autoMigrate` starts. Each row has its table's name in a cell. */
const CATALOG =
  /^(select type, name, tbl_name, sql from sqlite_master |select nullif\(n\.nspname, current_schema\(\)\) as namespace, t\.relname as "table", |show full tables$)/;

/** A driver on which the database looks empty, and whose tables all get names with a prefix. It lists what it begins. */
export function confine(driver: Driver, names: Names, identity: string, begun: DriverTransaction[]): Driver {
  function restoreResult({ sql }: Statement, result: Result): Result {
    const columns = result.columns.map((name) => names.restore(name));
    if (!CATALOG.test(sql) && !sql.startsWith("show create table")) return { ...result, columns };
    const restore = (cell: unknown) => (typeof cell === "string" ? names.restore(cell, !names.isStandIn(cell)) : cell);
    const rows = result.rows.map((row) => Array.from(row)).filter((row) => row.some(names.isStandIn));
    return { ...result, columns, rows: rows.map((row) => row.map(restore)) };
  }

  function restoreError(error: unknown): never {
    if (!(error instanceof SelvedgeError)) throw error;
    const named = (["table", "column", "constraint"] as const).filter((field) => error[field]);
    const details = Object.fromEntries(named.map((field) => [field, names.restore(error[field]!)]));
    throw amend(error, details, names.restore(error.message));
  }

  async function send(statements: readonly Statement[], call: (confined: Statement[]) => Promise<Result[]>) {
    for (const statement of statements) names.learn(statement);
    const confined = statements.map((statement) =>
      CATALOG.test(statement.sql) ? statement : names.confine(statement),
    );
    const results = await call(confined).catch(restoreError);
    return results.map((result, index) => restoreResult(statements[index]!, result));
  }

  const wrap = (connection: Connection): Connection => ({
    execute: async (statement, options) =>
      (await send([statement], async ([confined]) => [await connection.execute(confined!, options)]))[0]!,
    ...(connection.batch && {
      batch: (statements, options) => send(statements, (confined) => connection.batch!(confined, options)),
    }),
  });

  const { name, dialect, limits } = driver;
  return {
    name,
    dialect,
    limits,
    identity,
    ...wrap(driver),
    ...(driver.begin && {
      async begin(options) {
        const transaction = await driver.begin!(options);
        begun.push(transaction);
        return {
          ...wrap(transaction),
          commit: (options) => transaction.commit(options).catch(restoreError),
          rollback: () => transaction.rollback(),
        };
      },
    }),
  };
}
