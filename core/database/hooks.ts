import type { Family, Statement } from "../contracts/dialect.ts";
import type { RowCounts } from "../contracts/driver.ts";
import { type Operation, type Plan, WRITES } from "../contracts/plan.ts";
import type { QueryOptions } from "../query/query.ts";
import type { Channel } from "./channel.ts";
import { type Tally, tally } from "./meter.ts";

/** What a request says about itself, such as its id. It is one object for all of a request handle's queries. */
export type Metadata = Readonly<Record<string, unknown>>;

/** The metadata of a query that belongs to no request. */
export const NO_METADATA: Metadata = {};

/** A query that is about to run. `before` and `after` get the same object. */
export interface QueryEvent {
  readonly operation: Operation;
  readonly name: string | undefined;
  readonly family: Family;
  /** The tables that it reads or, if it writes, changes. Empty when raw SQL hides them. */
  readonly tables: readonly string[];
  /** Its statements, with placeholders. */
  readonly sql: string;
  /** The same statements with their values, which may be private. */
  readonly statements: readonly Statement[];
  readonly metadata: Metadata;
  /** @internal The driver can send several statements in one round trip. */
  readonly batchable?: boolean;
}

/** How a query ended. */
export interface QueryOutcome extends Partial<RowCounts> {
  /** Milliseconds. */
  readonly duration: number;
  /** The rows that it gave or changed, without those of relations. */
  readonly rows: number;
  /** Absent when it succeeded. */
  readonly error?: unknown;
}

/**
 * Watches queries. A hook that throws is reported on the console and changes nothing else.
 *
 * @example
 * const slow: Hook = { after: (query, { duration }) => void (duration > 100 && console.warn(query.sql)) };
 */
export interface Hook {
  before?(query: QueryEvent): void;
  after?(query: QueryEvent, outcome: QueryOutcome): void;
}

/** The rows that an answer holds, or says were changed. */
const rowsIn = ({ parts, operation }: Plan, answer: unknown): number =>
  parts?.reduce((sum, part, i) => sum + rowsIn(part, (answer as unknown[] | undefined)?.[i]), 0) ??
  (Array.isArray(answer)
    ? answer.length
    : ((operation === "select" ? undefined : (answer as { rowCount?: number } | undefined)?.rowCount) ??
      +(answer !== undefined)));

export async function observe<R>(
  { hooks, metadata, driver }: Channel,
  plan: Plan<R>,
  { name }: QueryOptions,
  run: (plan: Plan<R>) => Promise<R>,
): Promise<R> {
  const statements: readonly Statement[] = (plan.parts ?? [plan]).flatMap((part) => part.statements);
  const sql = statements.map((statement) => statement.sql).join(";\n");
  const event: QueryEvent = {
    operation: plan.operation,
    name,
    family: driver.dialect.family,
    tables: [...new Set(plan.tables?.map((table) => table.name))],
    sql,
    statements,
    metadata,
    batchable: !!driver.batch,
  };
  // Async, so that a hook's rejection is caught as its throw is.
  const tell = (call: (hook: Hook) => void): void => {
    for (const hook of hooks) (async () => call(hook))().catch((error) => console.error("A query hook failed.", error));
  };
  tell((hook) => hook.before?.(event));
  const start = performance.now();
  const outcome: Tally & { rows: number } = { rows: 0 };
  try {
    const answer = await run({
      ...plan,
      finish(results, send) {
        outcome.rows = results[plan.main ?? 0]?.rows.length ?? 0;
        return plan.finish(tally(outcome, results), (more) => send(more).then((results) => tally(outcome, results)));
      },
    });
    if (plan.access === WRITES || plan.parts) outcome.rows = rowsIn(plan, answer);
    tell((hook) => hook.after?.(event, { duration: performance.now() - start, ...outcome }));
    return answer;
  } catch (error) {
    tell((hook) => hook.after?.(event, { duration: performance.now() - start, ...outcome, error }));
    throw error;
  }
}
