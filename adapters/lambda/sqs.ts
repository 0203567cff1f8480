import type { Scope } from "../../core/container/container.types.ts";
import { describeCause } from "../../core/container/failure.ts";
import type { ScopeState } from "../../core/container/scope.ts";
import { fail, SelvedgeError } from "../../core/errors.ts";
import { deadlineOf } from "./deadline.ts";
import type { LambdaHandler } from "./lambda.ts";

/** The part of an SQS record that Selvedge uses. Annotate the parameter to use the full type. */
export interface SqsRecord {
  readonly messageId: string;
  readonly body: string;
  readonly eventSourceARN?: string;
  readonly attributes?: { readonly MessageGroupId?: string | undefined };
}

export interface SqsResult {
  batchItemFailures: { itemIdentifier: string }[];
}

export interface SqsOptions {
  /** How many records of a standard queue are handled at once. Default 10. A FIFO queue's go one by one. */
  concurrency?: number;
}

/**
 * Handles each record in a nested scope named "record", and reports those that failed. The event source mapping
 * must have `ReportBatchItemFailures`, or SQS deletes them with the rest.
 *
 * @example
 * export const handler = lambda(app, sqs(async (record, scope) => (await scope.get(orders)).place(record.body)));
 */
export function sqs<Record extends SqsRecord = SqsRecord>(
  handler: (record: Record, scope: Scope) => unknown,
  { concurrency = 10 }: SqsOptions = {},
): LambdaHandler<{ Records: readonly Record[] }, SqsResult> {
  if (!Number.isInteger(concurrency) || concurrency < 1) fail("CONFIGURATION", "concurrency must be 1 or more.");
  return async (event, scope) => {
    const records = event?.Records;
    if (!Array.isArray(records) || records.some((record) => typeof record?.messageId !== "string")) {
      fail("CONFIGURATION", "This is not an SQS event: it needs Records, each with a messageId.");
    }
    const fifo = records.some((record) => record.eventSourceARN?.endsWith(".fifo"));
    const batch = scope as ScopeState;
    const deadline = deadlineOf(scope);
    const { signal } = deadline ?? scope;
    // A handler that can see the signal may return early because of it, so from then on a return proves nothing.
    const mayReturnEarly = () => signal.aborted && !!batch.unfollow;
    const outOfTime = new Promise((resolve) => signal.addEventListener("abort", resolve)).then(() =>
      mayReturnEarly() || !deadline ? Promise.reject(signal.reason) : deadline.overdue,
    );
    outOfTime.catch(() => {});
    const done = new Set<Record>();
    let failed = 0;
    const queue: IterableIterator<Record> = records.values();

    // A record's verdict is settled before its disposers run, so that they commit only what is reported as done.
    const handle = async (record: Record, inner: ScopeState) => {
      inner.allOrNothing = true;
      await Promise.race([handler(record, inner), outOfTime]);
      if (mayReturnEarly()) throw signal.reason;
      // Aborting a commit that is under way would leave its outcome unknown. The disposers have their own limits.
      if (deadline) inner.unfollow?.();
      return inner;
    };
    const work = async () => {
      for (const record of queue) {
        if (signal.aborted) return;
        try {
          // Looked at after teardown, since deferred work can mark it too.
          const ended = await scope.run((inner) => handle(record, inner as ScopeState), { name: "record" });
          if (ended.failed) throw ended.error;
          done.add(record);
        } catch (cause) {
          if (signal.aborted && cause === signal.reason) return;
          failed++;
          const message = `SQS message ${JSON.stringify(record.messageId)} failed. ${describeCause(cause)}`;
          batch.report(new SelvedgeError("SERVICE_FAILED", message, { cause }));
          if (fifo) return;
        }
      }
    };
    const all = Promise.all(Array.from({ length: fifo ? 1 : Math.min(concurrency, records.length) }, work));
    // Near the deadline, answer with what is done rather than let the whole batch come back.
    if (deadline) deadline.lastWord = all;
    await all;
    const cutOff = signal.aborted ? records.length - done.size - failed : 0;
    if (cutOff) {
      const message = `${cutOff} of ${records.length} SQS messages ran out of time. Raise the function's timeout, or lower its batch size.`;
      batch.report(new SelvedgeError("TIMEOUT", message));
    }
    const unfinished = records.filter((record) => !done.has(record));
    return { batchItemFailures: unfinished.map((record) => ({ itemIdentifier: record.messageId })) };
  };
}
