import { countMismatch } from "../dialect/change.ts";
import type { Statement } from "../dialect/dialect.ts";
import { locate, type Plan } from "../dialect/plan.ts";
import { amend, fail, hasCode, SelvedgeError } from "../errors.ts";
import type { CallOptions, Connection, Result } from "./driver.ts";

/** Counts and bounds the round trips of one request. `always` is for a rollback, which no budget may stop. */
export type Meter = <T>(trip: () => Promise<T>, always?: boolean) => Promise<T>;

export const unmetered: Meter = (trip) => trip();

/** The failures after which nobody knows what the database did. */
export const isLost = (error: unknown): error is SelvedgeError =>
  hasCode(error, "NETWORK", "UNAVAILABLE", "TIMEOUT", "ABORTED");

export const abortError = ({ reason }: AbortSignal, outcomeUnknown?: boolean): SelvedgeError =>
  reason?.name === "TimeoutError"
    ? new SelvedgeError("TIMEOUT", "The query ran out of time. Raise its timeout, or make it cheaper.", {
        outcomeUnknown,
      })
    : new SelvedgeError("ABORTED", "The query was cancelled by its signal.", { cause: reason, outcomeUnknown });

/** Stops waiting when the signal fires, also for a transport that cannot be cancelled. */
export function race<T>(work: Promise<T>, signal: AbortSignal | undefined, outcomeUnknown?: boolean): Promise<T> {
  if (!signal) return work;
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(abortError(signal, outcomeUnknown));
    if (signal.aborted) abort();
    signal.addEventListener("abort", abort);
    work.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
  });
}

/** Runs `work` with one signal that stands for the given ones and the timeout. */
export function withSignal<T>(
  first: AbortSignal | undefined,
  second: AbortSignal | undefined,
  timeout: number | undefined,
  work: (signal: AbortSignal | undefined) => Promise<T>,
): Promise<T> {
  if (!((timeout ?? 0) >= 0)) fail("CONFIGURATION", "A timeout is a number of milliseconds, 0 or more.");
  const timed = timeout !== undefined && timeout < 2 ** 31;
  if (!timed && !(first && second)) return work(first ?? second);
  const controller = new AbortController();
  const timer = timed
    ? setTimeout(() => controller.abort(new DOMException("Timed out", "TimeoutError")), timeout)
    : undefined;
  // Not AbortSignal.any, whose signals a long-lived source keeps alive.
  const forward = (): void => controller.abort((first?.aborted ? first : second)?.reason);
  for (const signal of [first, second]) {
    if (signal?.aborted) forward();
    signal?.addEventListener("abort", forward);
  }
  return (async () => work(controller.signal))().finally(() => {
    clearTimeout(timer);
    for (const signal of [first, second]) signal?.removeEventListener("abort", forward);
  });
}

/** Sends statements in one round trip if the connection can, and otherwise one by one. */
export async function transmit(
  connection: Connection,
  statements: readonly Statement[],
  options: CallOptions,
  meter: Meter,
): Promise<readonly Result[]> {
  const trip = <T>(call: () => Promise<T>): Promise<T> => {
    if (options.signal?.aborted) throw abortError(options.signal, false);
    return race(meter(call), options.signal);
  };
  if (statements.length > 1 && connection.batch) {
    return trip(() => (connection as Required<Connection>).batch(statements, options));
  }
  const results: Result[] = [];
  for (const statement of statements) results.push(await trip(() => connection.execute(statement, options)));
  return results;
}

/** Says of a write whose answer was lost that it may have happened. */
export const markUnknown = (error: unknown): unknown =>
  error instanceof SelvedgeError && (error.outcomeUnknown ?? isLost(error))
    ? amend(
        error,
        { outcomeUnknown: true },
        `${error.message} The write may or may not have been applied: check before repeating it.`,
      )
    : error;

export const sleep = (milliseconds: number, signal: AbortSignal | undefined): Promise<void> => {
  let timer: ReturnType<typeof setTimeout>;
  const wait = new Promise<void>((resolve) => {
    timer = setTimeout(resolve, milliseconds);
  });
  return race(wait, signal, false).finally(() => clearTimeout(timer));
};

/** The error that one of the compiler's own run-time checks stands for. */
function fromMark(error: SelvedgeError, plan: Plan): SelvedgeError | undefined {
  // Vitess quotes the whole statement after the error number, marks and all.
  const [text = ""] = `${(error.cause as Error | undefined)?.message}`.split("(errno");
  const [, mark, position, expected, count] = /selvedge:(\w+)(?::(\d+):(\d+):(\d+))?/.exec(text) ?? [];
  // The database may be quoting a user's value that looks like a mark.
  const sent = (plan.parts ?? [plan]).find((part) =>
    part.statements.some(({ sql }) => sql.includes(`'selvedge:${mark}`)),
  );
  if (!sent || error.code.endsWith("_VIOLATION")) return undefined;
  const part = (position && plan.parts?.[+position]) || sent;
  const table = part.tables?.[0]?.name;
  if (mark === "rows") {
    const mismatch = part.unmet?.() ?? countMismatch(`${part.operation} on "${table}"`, expected, count, table);
    return plan.parts ? (locate(mismatch, Number(position), part) as SelvedgeError) : mismatch;
  }
  const [code, message] =
    mark === "unique"
      ? (["UNIQUE_VIOLATION", "The upsert clashes with a row that it may not update. Use another key."] as const)
      : mark === "scalar"
        ? (["TOO_MANY_ROWS", "A scalar subquery gave more than one row. Narrow it, or add limit(1)."] as const)
        : ([
            "INVALID_VALUE",
            "A computed value does not fit its type exactly. Cast it to a type that holds it.",
          ] as const);
  return new SelvedgeError(code, message, { cause: error.cause, table: mark === "unique" ? table : undefined });
}

/** Puts a driver's error in the terms of the query that was sent. `first` is for the plan's own statements. */
function explain(given: unknown, plan: Plan, first: boolean): unknown {
  if (!(given instanceof SelvedgeError)) return given;
  // A driver says so of any answer that was too large, but a read has no outcome.
  const error = given.outcomeUnknown && !plan.writes ? amend(given, { outcomeUnknown: undefined }) : given;
  const marked = fromMark(error, plan);
  if (marked) return marked;
  const parts = (first && plan.parts) || [];
  // A batch that runs step by step starts with its first query alone.
  let remaining = error.statementIndex ?? (plan.statements === parts[0]?.statements ? 0 : Infinity);
  for (const [index, part] of parts.entries()) {
    remaining -= part.statements.length;
    if (remaining < 0) return locate(error, index, part);
  }
  return error.statementIndex === undefined ? error : amend(error, { statementIndex: undefined });
}

/** Sends a plan's statements, and whatever it sends after them, through `send`. */
export function runPlan<R>(
  plan: Plan<R>,
  send: (statements: readonly Statement[]) => Promise<readonly Result[]>,
): Promise<R> {
  const explained = (first: boolean) => (error: unknown) => Promise.reject(explain(error, plan, first));
  return send(plan.statements).then(
    (results) => plan.finish(results, (more) => send(more).catch(explained(false))),
    explained(true),
  );
}
