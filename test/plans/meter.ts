import { type Connection, type Driver, database, explain, type Result, type Statement } from "selvedge";
import { AT_ONCE, LOCKS } from "../../core/contracts/plan.ts";
import { PlannedQuery } from "../../core/query/query.ts";

/** What some work gave and cost. */
export interface Measured<T> {
  readonly answer: T;
  readonly statements: readonly Statement[];
  /** Absent on libSQL, whose engine keeps no count. */
  readonly rows: number | undefined;
}

/** A running total, on one connection, of the rows and index entries that it has read from stored tables. */
const TOTALS = {
  postgres: {
    sql: "select sum(pg_stat_get_xact_tuples_returned(oid)) from pg_class where relnamespace = current_schema()::regnamespace",
    read: ({ rows }: Result) => Number(rows[0]![0]),
  },
  mysql: {
    sql: "show session status where variable_name in ('Rows_read', 'Handler_icp_attempts', 'Handler_icp_match')",
    read({ rows }: Result) {
      const status = Object.fromEntries(rows.map((row) => [row[0], Number(row[1])]));
      if (!("Rows_read" in status)) throw new Error("Counting rows needs MariaDB: MySQL has no Rows_read.");
      // An entry that a pushed-down condition turns away is read too.
      return status.Rows_read + status.Handler_icp_attempts - status.Handler_icp_match;
    },
  },
};

/** Runs some work on a driver that counts the rows read by every statement that it sends. */
export async function measure<T>(driver: Driver, work: (driver: Driver) => PromiseLike<T>): Promise<Measured<T>> {
  const { family } = driver.dialect;
  const statements: Statement[] = [];
  let reported: number | undefined;
  const note = (results: Result[]) => {
    for (const { counts } of results) if (counts) reported = (reported ?? 0) + counts.rowsRead;
    return results;
  };
  function through(connection: Connection): Driver {
    const tapped: Connection = {
      async execute(statement, options) {
        statements.push(statement);
        return note([await connection.execute(statement, { ...options, counts: true })])[0]!;
      },
      ...(connection.batch && {
        async batch(list, options) {
          statements.push(...list);
          return note(await connection.batch!(list, { ...options, counts: true }));
        },
      }),
    };
    const { name, dialect, limits, batchesByName } = driver;
    const begin = async () => ({ ...tapped, commit: async () => {}, rollback: async () => {} });
    return { name, dialect, limits, batchesByName, ...tapped, ...(family !== "sqlite" && { begin }) };
  }

  if (family === "sqlite") return { answer: await work(through(driver)), statements, rows: reported };
  // The totals are a connection's, so all goes through one transaction.
  const transaction = await driver.begin!({});
  const { sql, read } = TOTALS[family];
  const total = async () => read(await transaction.execute({ sql, params: [] }, {}));
  try {
    const before = await total();
    const answer = await work(through(transaction));
    const rows = (await total()) - before;
    await transaction.commit({});
    return { answer, statements, rows };
  } finally {
    await transaction.rollback();
  }
}

/** The plans of statements that were sent. */
export const plansOf = (driver: Driver, statements: readonly Statement[]) =>
  explain(
    new PlannedQuery(database(driver), {}, () => ({
      operation: "batch",
      statements,
      access: LOCKS,
      course: AT_ONCE,
      tables: [],
      finish() {},
    })),
  );
