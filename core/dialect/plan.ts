import type { Result } from "../database/driver.ts";
import { amend, fail, SelvedgeError } from "../errors.ts";
import type { Param } from "../expression/param.ts";
import type { RowFilter } from "../query/nodes.ts";
import type { TableSchema } from "../schema/source.ts";
import type { Dialect, Limits, Statement } from "./dialect.ts";
import { byteLength } from "./text.ts";

/** All that a query's SQL depends on, besides the query. */
export interface Context {
  readonly dialect: Dialect;
  readonly limits: Limits;
  /** Whether several statements can go in one atomic round trip. */
  readonly batches: boolean;
  readonly filters?: readonly RowFilter[] | undefined;
}

/** One execution of a plan. */
export interface Run {
  readonly values: Readonly<Record<string, unknown>> | undefined;
  /** The query's place in its batch. */
  readonly position: number | undefined;
  /** Client-side defaults, kept so that each statement of the run sees the same ones. */
  generated?: Map<Param, unknown>;
  /** Puts a parameter's name in place of its value, for `toSQL`. */
  readonly preview?: boolean;
}

/** A statement that may still lack values. */
export interface Template extends Statement {
  readonly bind?: ((run: Run) => Statement) | undefined;
}

/** Sends further statements of the same query: within its transaction, if it has one. */
export type Send = (statements: readonly Template[]) => Promise<readonly Result[]>;

/** What kind of query it is. */
export type Operation = "select" | "insert" | "update" | "delete" | "raw" | "batch";

/** What to send for a query, and how to make its answer from the replies. */
export interface Plan<R = unknown> {
  readonly operation: Operation;
  /** Sent together; atomically, if they write. */
  readonly statements: readonly Template[];
  readonly writes: boolean;
  /** The tables that it reads or, if it writes, changes. Absent when raw SQL hides them. */
  readonly tables: readonly TableSchema[] | undefined;
  /** It must not go to a replica. */
  readonly primary?: boolean | undefined;
  /** It takes row locks, so no cache can answer it. */
  readonly locks?: boolean | undefined;
  /** Sent twice, it may answer differently. */
  readonly volatile?: boolean | undefined;
  /** `finish` sends more. */
  readonly continues?: boolean | undefined;
  /** It and its `finish` must run inside one interactive transaction. */
  readonly transaction?: boolean | undefined;
  /** Its answer is right only if that transaction's reads all see one snapshot. */
  readonly snapshot?: boolean | undefined;
  /** Which of the statements is the query's own, when helpers go before it. */
  readonly main?: number | undefined;
  /** It holds one run's values, so it cannot be kept. */
  readonly once?: boolean | undefined;
  /** The queries of a batch. */
  readonly parts?: readonly Plan[] | undefined;
  /** Within a batch, its statement name. */
  readonly name?: string | undefined;
  /** What its failed `expectRows` means, where that is more than ROW_COUNT_MISMATCH says. */
  readonly unmet?: (() => SelvedgeError) | undefined;
  finish(results: readonly Result[], send: Send): R | Promise<R>;
}

const isOpen = (template: Template): unknown => template.bind;

/** Fills in the values that were left open. */
export function bindPlan<R>(plan: Plan<R>, values: Run["values"], position: number | undefined): Plan<R> {
  const { statements, continues } = plan;
  if (plan.once || !(continues || statements.some(isOpen))) return plan;
  const run: Run = { values, position };
  const bind = (template: Template): Statement => template.bind?.(run) ?? template;
  const bound: { -readonly [K in keyof Plan<R>]: Plan<R>[K] } = { ...plan };
  bound.once = true;
  bound.statements = statements.map(bind);
  if (continues) bound.finish = (results, send) => plan.finish(results, (more) => send(more.map(bind)));
  return bound;
}

/** Continues with a value that may or may not be a promise, without a needless turn of the event loop. */
export const andThen = <A, B>(value: A | Promise<A>, next: (value: A) => B | Promise<B>): B | Promise<B> =>
  value instanceof Promise ? value.then(next) : next(value);

export const mapPlan = <A, B>(plan: Plan<A>, map: (answer: A) => B): Plan<B> => ({
  ...plan,
  finish: (results, send) => andThen(plan.finish(results, send), map),
});

/** Says which query of a batch an error is about. */
export function locate(error: unknown, index: number, { name }: Plan): unknown {
  if (!(error instanceof SelvedgeError)) return error;
  const message = `${error.message} (Statement ${index} of the batch${name ? `, ${JSON.stringify(name)}` : ""}.)`;
  return amend(error, { statementIndex: index }, message);
}

/** Several plans as one: in one round trip where that is possible, otherwise one after another. */
export function combinePlans(context: Context, operation: Operation, plans: readonly Plan[]): Plan<unknown[]> {
  const any = (flag: "writes" | "primary" | "locks" | "volatile" | "continues" | "transaction" | "once"): boolean =>
    plans.some((p) => p[flag]);
  const stepwise = !context.batches || any("transaction");
  const writes = any("writes");
  const relevant = plans.filter((plan) => plan.writes === writes);
  const statements = stepwise ? (plans[0]?.statements ?? []) : plans.flatMap((plan) => plan.statements);
  return {
    operation,
    statements,
    writes,
    tables: relevant.every((plan) => plan.tables) ? relevant.flatMap((plan) => plan.tables ?? []) : undefined,
    primary: any("primary"),
    locks: any("locks"),
    snapshot: plans.some((plan) => plan.snapshot),
    volatile: any("volatile"),
    continues: stepwise || any("continues"),
    transaction: any("transaction") || (stepwise && writes && plans.length > 1),
    async finish(results, send) {
      const answers: unknown[] = [];
      let offset = 0;
      for (const plan of plans) {
        const end = offset + plan.statements.length;
        try {
          const own = stepwise && answers.length ? await send(plan.statements) : results.slice(offset, end);
          answers.push(await plan.finish(own, send));
        } catch (error) {
          throw operation === "batch" ? locate(error, answers.length, plan) : error;
        }
        offset = end;
      }
      return answers;
    },
  };
}

/** At least as many bytes as a statement's values take in a request. */
export const valueBytes = ({ params }: Statement): number =>
  params.reduce<number>(
    (sum, value) =>
      sum + 40 + (typeof value === "string" ? value.length * 6 : value instanceof Uint8Array ? value.length * 4 : 0),
    0,
  );

/** How many times too large for the database a statement is. It fits if that is at most 1. */
export function overflow(
  { sql, params }: Statement,
  { parameters = Infinity, statementBytes = Infinity }: Limits,
): number {
  return Math.max(params.length / parameters, sql.length * 3 > statementBytes ? byteLength(sql) / statementBytes : 0);
}

export function checkFits<S extends Statement>(statement: S, limits: Limits): S {
  if (overflow(statement, limits) > 1) {
    fail(
      "LIMIT_EXCEEDED",
      statement.params.length > (limits.parameters ?? Infinity)
        ? `This statement binds ${statement.params.length} values, and the database takes ${limits.parameters}. Use in() for lists, which binds one.`
        : `This statement is longer than the ${limits.statementBytes} bytes that the database takes. Simplify it.`,
    );
  }
  return statement;
}
