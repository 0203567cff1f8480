/// <reference lib="esnext.disposable" preserve="true" />

import type { Statement } from "../contracts/dialect.ts";
import type { Driver } from "../contracts/driver.ts";
import { AT_ONCE, LOCKS, type Plan } from "../contracts/plan.ts";
import { fail } from "../errors.ts";
import { checkArguments, checkOptions, isCallback } from "../expression/arguments.ts";
import { NO_OPTIONS, type QueryOptions } from "../query/query.ts";
import { withSignal } from "../transport/signals.ts";
import { checkOpen } from "./channel.ts";
import { runPlan } from "./failures.ts";
import { NO_METADATA } from "./hooks.ts";
import { Meter } from "./meter.ts";
import type { DatabaseOptions, RequestOptions } from "./options.ts";
import { RequestHandle } from "./request-handle.ts";
import { RootHandle } from "./root-handle.ts";
import { requestRouter, sharedRouter } from "./router.ts";
import { ReadGatherer } from "./steps/gather.ts";
import { QueryOrder } from "./steps/order.ts";
import { retried, retryAfter } from "./steps/retry.ts";
import { send } from "./steps/send.ts";

const READ = { readOnly: true };

/**
 * A database. It keeps nothing about its callers, so all requests can share one.
 *
 * @example
 * const db = database(libsql({ url, authToken }));
 * const everyone = await db.select().from(users);
 */
export class Database<out D extends Driver = Driver> extends RootHandle<D> {
  /** @internal A read that no step would change goes straight to the driver, and joins them only if it fails. */
  protected override submit<R>(plan: Plan<R>, options: QueryOptions): Promise<R> {
    const { channel } = this;
    const { statements } = plan;
    const plain = plan.access < LOCKS && plan.course === AT_ONCE && statements.length === 1 && options === NO_OPTIONS;
    if (!plain || channel.hooks.length || channel.config.replicas || channel.timeout !== undefined || channel.closing) {
      return super.submit(plan, options);
    }
    return this.driver.execute(statements[0] as Statement, READ).then(
      (result) => plan.finish([result], undefined as never),
      (error) =>
        runPlan(plan, (sent) =>
          sent === statements ? retryAfter(error, channel, { statements }, 0) : retried(channel, { statements: sent }),
        ),
    );
  }

  /** A handle for one invocation, with automatic batching, row filters and totals. Dispose it at the end. */
  forRequest(options: RequestOptions = {}): RequestHandle<D> {
    checkArguments(arguments, 1);
    checkOptions(options, ["filters", "signal", "timeout", "maxRoundTrips", "bookmark", "hooks", "metadata"]);
    const { context, channel } = this;
    const { driver, config, hooks, timeout } = channel;
    const { filters } = options;
    checkOpen(channel);
    if (filters !== undefined && !(Array.isArray(filters) && filters.every((one) => one?.table && one.condition))) {
      fail("CONFIGURATION", "filters takes an array of what tenant(), softDelete() and rowFilter() give.");
    }
    const own = driver.forRequest?.();
    return new RequestHandle(filters?.length ? { ...context, filters: [...filters] } : context, {
      driver,
      config,
      hooks: options.hooks ? [...hooks, ...options.hooks] : hooks,
      metadata: { ...options.metadata },
      signal: options.signal,
      timeout: options.timeout ?? timeout,
      own,
      router: requestRouter(own ? { ...driver, ...own } : driver, config, options.bookmark),
      order: new QueryOrder(),
      gatherer: new ReadGatherer(),
      meter: new Meter(options.maxRoundTrips ?? config.maxRoundTrips ?? Infinity),
    });
  }

  /** Resolves if the primary answers. A container calls it for its health checks. */
  async health({ signal }: { readonly signal?: AbortSignal | undefined } = {}): Promise<void> {
    checkOpen(this.channel);
    await withSignal(signal, undefined, this.channel.timeout, (combined) =>
      send(this.driver, [{ sql: "select 1", params: [] }], { signal: combined, readOnly: true }),
    );
  }

  /** Closes its drivers and refuses further use. A container calls it when it is disposed. */
  close(): Promise<void> {
    const { channel } = this;
    const drivers = [this.driver, ...(channel.config.replicas ?? [])];
    channel.closing ??= Promise.all(drivers.map(async (one) => one.close?.())).then(() => {});
    return channel.closing;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

/**
 * Makes a database from a driver. It does no I/O, so it is safe at module level.
 *
 * @example
 * const db = database(libsql({ url, authToken }), { timeout: 5000 });
 */
export function database<D extends Driver>(driver: D, options: DatabaseOptions = {}): Database<D> {
  checkArguments(arguments, 2);
  if (!isCallback(arguments))
    checkOptions(options, ["timeout", "retry", "replicas", "cache", "hooks", "maxRoundTrips", "chooseReplica"]);
  if (!driver?.dialect) fail("CONFIGURATION", "database() takes a driver, such as libsql({ url }) or d1(binding).");
  const { dialect, limits } = driver;
  if (options.replicas?.some((replica) => replica?.dialect?.family !== dialect.family)) {
    fail("CONFIGURATION", "Each replica must be a driver for the same kind of database as the primary.");
  }
  const context = { dialect, limits, batches: !!driver.batch, transactions: !!driver.begin };
  const { hooks = [], timeout } = options;
  return new Database(context, {
    driver,
    config: options,
    hooks,
    metadata: NO_METADATA,
    timeout,
    router: sharedRouter(driver, options),
  });
}
