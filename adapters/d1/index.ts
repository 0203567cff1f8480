import type { Statement } from "../../core/contracts/dialect.ts";
import type { CallOptions, Connection, Driver, DriverSession, Result } from "../../core/contracts/driver.ts";
import { sqlite } from "../../core/dialects/sqlite/dialect.ts";
import { changesRows, keywords } from "../../core/dialects/sqlite/keywords.ts";
import { WORKERD_LIMITS } from "../../core/dialects/sqlite/workerd.ts";
import { fail } from "../../core/errors.ts";
import { attempt } from "../../core/transport/call.ts";
import { reportedRows } from "../../core/transport/row-counts.ts";
import { d1Failure } from "./failure.ts";

interface D1Statement {
  bind(...values: unknown[]): D1Statement;
  raw(options: { columnNames: true }): Promise<unknown[]>;
}

interface D1Answer {
  results?: unknown[];
  meta?: unknown;
}

interface D1Queries {
  prepare(sql: string): D1Statement;
  batch(statements: D1Statement[]): Promise<D1Answer[]>;
}

/** The part of Cloudflare's `D1Database` that the driver uses. */
export interface D1Binding extends D1Queries {
  withSession?(bookmark?: string): D1Queries & { getBookmark(): string | null };
}

/** Options of {@link d1}. */
export interface D1Options {
  /** Tells this database from others in cache keys. A binding does not know its own name. */
  readonly identity?: string | undefined;
}

/** The driver for D1, which has batches and sessions but no interactive transactions. */
export interface D1Driver extends Driver {
  session(bookmark: string | undefined): DriverSession;
}

/** D1 sends a blob as an array of numbers. */
function withBytes(row: unknown[]): unknown[] {
  for (let i = 0; i < row.length; i++) {
    const cell = row[i];
    if (cell !== null && typeof cell === "object") row[i] = new Uint8Array(cell as number[]);
  }
  return row;
}

/** Whether a statement's row count has to be asked for: `meta.changes` also counts cascades and triggers. */
function needsCount({ sql }: Statement): boolean {
  const words = keywords(sql);
  return changesRows(words) && !/\breturning\b/.test(words);
}

function connect(database: D1Queries): Required<Connection> {
  const prepare = ({ sql, params }: Statement) => database.prepare(sql).bind(...params);

  // Only raw() keeps the order of columns and their duplicate names. It is also quicker, but has no meta.
  async function single(statement: Statement): Promise<Result> {
    const [columns = [], ...rows] = (await prepare(statement).raw({ columnNames: true })) as unknown[][];
    return { columns: columns as string[], rows: rows.map(withBytes), rowCount: rows.length };
  }

  async function run(statements: readonly Statement[], { readOnly, counts }: CallOptions): Promise<Result[]> {
    const counted = statements.map((statement) => !readOnly && needsCount(statement));
    if (!statements.length || (statements.length < 2 && !counted[0] && !counts))
      return Promise.all(statements.map(single));
    const answers = await database.batch(
      statements.flatMap((statement, i) =>
        counted[i] ? [prepare(statement), database.prepare("select changes() as n")] : [prepare(statement)],
      ),
    );
    let next = 0;
    const take = () => (answers[next++]?.results ?? []) as Record<string, unknown>[];
    return counted.map((count) => {
      const reported = reportedRows(answers[next]?.meta);
      const rows = take();
      return {
        columns: Object.keys(rows[0] ?? {}),
        rows: rows.map((row) => withBytes(Object.values(row))),
        rowCount: count ? Number(take()[0]?.n) : rows.length,
        ...(reported && { counts: reported }),
      };
    });
  }

  const batch: Required<Connection>["batch"] = (statements, options) =>
    attempt(options.signal, () => run(statements, options), d1Failure);
  const execute: Connection["execute"] = (statement, options) =>
    attempt(
      options.signal,
      () =>
        options.readOnly && !options.counts
          ? single(statement)
          : run([statement], options).then(([result]) => result as Result),
      d1Failure,
    );
  return { batch, execute };
}

/**
 * The driver for a Cloudflare D1 binding.
 *
 * @example
 * const db = database(d1(env.DB));
 */
export function d1(binding: D1Binding | undefined, options: D1Options = {}): D1Driver {
  if (typeof binding?.prepare !== "function") {
    fail("CONFIGURATION", "d1() needs a D1 binding, such as env.DB. Check [[d1_databases]] in wrangler.toml.");
  }
  return {
    name: "d1",
    dialect: sqlite,
    identity: options.identity,
    limits: WORKERD_LIMITS,
    batchesByName: true,
    ...connect(binding),
    session(bookmark) {
      // Without the Sessions API every call goes to the primary, which is consistent already.
      const session = binding.withSession?.(bookmark ?? "first-unconstrained");
      return { ...connect(session ?? binding), bookmark: () => session?.getBookmark() ?? bookmark };
    },
  };
}
