import { IN_TRANSACTION, LOCKS, type Plan, WRITES } from "../contracts/plan.ts";
import { hasCode } from "../errors.ts";
import type { QueryOptions } from "../query/query.ts";
import { withSignal } from "../transport/signals.ts";
import { type Call, type Channel, checkOpen, wantsCounts } from "./channel.ts";
import { markCommitted, markUnknown, runPlan } from "./failures.ts";
import { observe } from "./hooks.ts";
import { transact } from "./open-transaction.ts";
import { cached } from "./steps/cache.ts";
import { gathered } from "./steps/gather.ts";
import { send } from "./steps/send.ts";

// A query's way to the driver, in the steps of ./steps: order, cache, gather, retry, send. A write is only ordered and
// sent, and a shared database neither orders nor gathers.

/** Runs a query under the hooks, signals and timeout of its handle. */
export function watched<R>(
  channel: Channel,
  plan: Plan<R>,
  options: QueryOptions,
  run: (call: Call<R>) => Promise<R>,
): Promise<R> {
  const start = (plan: Plan<R>): Promise<R> =>
    withSignal(channel.signal, options.signal, options.timeout ?? channel.timeout, (signal) =>
      run({ channel, plan, options, signal }),
    );
  if (channel.meter) channel.meter.queries++;
  return channel.hooks.length ? observe(channel, plan, options, start) : start(plan);
}

export function ordered<R>(call: Call<R>): Promise<R> {
  const { channel, plan } = call;
  checkOpen(channel);
  if (plan.access === WRITES) channel.router.willWrite();
  return channel.order ? channel.order.inTurn(call, execute) : execute(call);
}

function execute<R>(call: Call<R>): Promise<R> {
  const { channel, plan, signal } = call;
  const writes = plan.access === WRITES;
  if (plan.course >= IN_TRANSACTION || (writes && plan.statements.length > 1 && !channel.driver.batch)) {
    const isolation = writes ? undefined : "repeatable read";
    return transact(channel, { signal, isolation, readOnly: plan.access < LOCKS }, (open) => open.run(plan, signal));
  }
  return writes ? write(call) : runPlan(plan, (statements) => cached(call, statements, gathered));
}

function write<R>({ channel, plan, signal }: Call<R>): Promise<R> {
  const { driver, router, meter } = channel;
  const { cache } = channel.config;
  const counts = wantsCounts(channel, plan);
  let answered = false;
  const answer = runPlan(plan, async (statements) => {
    const results = await send(router.forWrite(!plan.tables), statements, { signal, counts }, meter);
    answered = true;
    return results;
  }).catch((error) => {
    // A write that says what an unmet row means has found none, and so has changed nothing.
    throw hasCode(error, "DECODE_FAILED") || (answered && !plan.unmet) ? markCommitted(error) : markUnknown(error);
  });
  // Also after a failure, which may have come after the commit.
  return cache ? answer.finally(() => cache.written(driver, plan.tables)) : answer;
}
