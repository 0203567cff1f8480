import type { Statement } from "../contracts/dialect.ts";
import type { CallOptions, DriverTransaction, Result } from "../contracts/driver.ts";
import type { SelvedgeError } from "../errors.ts";
import { attempt } from "./call.ts";
import { refusal } from "./refusal.ts";
import { abortError } from "./signals.ts";

/** One transaction's connection. The signal that each method gets fires only when the connection is given up. */
export interface TransactionLink {
  /** It can roll back without the answer to a call that was given up, so that call is cancelled at once. */
  readonly cancels?: boolean;
  begin?(signal: AbortSignal): Promise<unknown>;
  execute(statement: Statement, signal: AbortSignal): Promise<Result>;
  batch?(statements: readonly Statement[], signal: AbortSignal): Promise<Result[]>;
  commit(signal: AbortSignal): Promise<unknown>;
  rollback(signal: AbortSignal): Promise<unknown>;
  /** Called once, last. */
  release?(): unknown;
  classify(error: unknown): SelvedgeError;
  /** Whether the transaction is still open on the server after this error. */
  survives(error: SelvedgeError): boolean;
}

const UNANSWERED_CALL_MS = 1000;
export const ROLLBACK_MS = 5000;

/** Runs `work`, and aborts the controller if it takes longer than `ms`. */
async function within(ms: number, controller: AbortController, work: () => Promise<unknown>, link: TransactionLink) {
  const timer = setTimeout(() => controller.abort(new DOMException("No answer", "TimeoutError")), ms);
  await attempt(controller.signal, work, link.classify).finally(() => clearTimeout(timer));
}

/** Begins a transaction on a link and holds it to the contract: once it may have ended, nothing more is sent. */
export async function guardTransaction(link: TransactionLink, options: CallOptions): Promise<DriverTransaction> {
  let closed: { cause?: unknown } | undefined;
  let released = false;
  let inFlight: [Promise<unknown>, AbortController] | undefined;

  async function call<T>({ signal }: CallOptions, run: (signal: AbortSignal) => Promise<T>): Promise<T> {
    if (closed) throw refusal("TRANSACTION_CLOSED", closed);
    if (signal?.aborted) throw abortError(signal, false);
    // The caller's signal ends the wait, not the request: its answer carries what a rollback needs.
    const controller = new AbortController();
    const send = async () => run(controller.signal);
    const tracked = () => {
      const answer = send().finally(() => {
        inFlight = undefined;
      });
      inFlight = [answer, controller];
      return answer;
    };
    return attempt(signal, tracked, link.classify).catch((cause: SelvedgeError) => {
      if (inFlight || !link.survives(cause)) closed = { cause };
      throw cause;
    });
  }

  async function release() {
    released = true;
    closed ??= {};
    await link.release?.();
  }

  async function rollback() {
    if (released) return;
    released = true;
    closed ??= {};
    try {
      if (inFlight) {
        const [answer, controller] = inFlight;
        await within(link.cancels ? 0 : UNANSWERED_CALL_MS, controller, () => answer, link).catch(() => {});
      }
      const controller = new AbortController();
      await within(ROLLBACK_MS, controller, () => link.rollback(controller.signal), link);
    } finally {
      await release();
    }
  }

  async function orRollBack(step: Promise<unknown>) {
    try {
      await step;
    } catch (error) {
      await rollback().catch(() => {});
      throw error;
    }
  }

  const { begin, batch } = link;
  if (options.signal?.aborted) await orRollBack(Promise.reject(abortError(options.signal, false)));
  if (begin) await orRollBack(call(options, begin));
  return {
    execute: (statement, options) => call(options, (signal) => link.execute(statement, signal)),
    ...(batch && { batch: (statements, options) => call(options, (signal) => batch(statements, signal)) }),
    commit: (options) => orRollBack(call(options, link.commit)).then(release),
    rollback,
  };
}
