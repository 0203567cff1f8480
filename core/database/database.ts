/// <reference lib="esnext.disposable" preserve="true" />
import type { Statement } from "../dialect/dialect.ts";
import type { Plan } from "../dialect/plan.ts";
import { fail } from "../errors.ts";
import { NO_OPTIONS, type QueryOptions } from "../query/query.ts";
import type { Driver } from "./driver.ts";
import { NO_METADATA } from "./hooks.ts";
import type { DatabaseOptions, RequestOptions } from "./options.ts";
import { RequestHandle } from "./request-handle.ts";
import { RootHandle } from "./root-handle.ts";
import { type Meter, runPlan, transmit, unmetered, withSignal } from "./transport.ts";

const READ = { readOnly: true };

/**
 * A database. It keeps nothing about its callers, so all requests can share one.
 *
 * @example
 * const db = database(libsql({ url, authToken }));
 * const everyone = await db.select().from(users);
 */
export class Database<out D extends Driver = Driver> extends RootHandle<D> {
  /** @internal */
  protected readonly meter: Meter = unmetered;
  private closing: Promise<void> | undefined;

  /** @internal */
  protected check(): void {
    if (this.closing) fail("HANDLE_CLOSED", "This database was closed. Make a new one with database().");
  }

  /** @internal A plain read goes straight to the driver, and joins the long way only if it fails. */
  protected override dispatch<R>(plan: Plan<R>, options: QueryOptions): Promise<R> {
    const { statements } = plan;
    const { replicas, timeout } = this.config;
    const special = plan.writes || plan.continues || plan.locks || statements.length !== 1 || options !== NO_OPTIONS;
    if (special || replicas || timeout !== undefined || this.closing) return super.dispatch(plan, options);
    return this.driver.execute(statements[0] as Statement, READ).then(
      (result) => plan.finish([result], undefined as never),
      (error) => runPlan(plan, () => this.retrying(statements, false, undefined, false, Promise.reject(error))),
    );
  }

  /** A handle for one invocation, with automatic batching, row filters and totals. Dispose it at the end. */
  forRequest(options: RequestOptions = {}): RequestHandle<D> {
    this.check();
    const { context, hooks, timeout } = this.environment;
    const { filters } = options;
    if (filters !== undefined && !(Array.isArray(filters) && filters.every((one) => one?.table && one.condition))) {
      fail("CONFIGURATION", "filters takes an array of what tenant(), softDelete() and rowFilter() give.");
    }
    const environment = {
      context: filters?.length ? { ...context, filters: [...filters] } : context,
      hooks: options.hooks ? [...hooks, ...options.hooks] : hooks,
      metadata: { ...options.metadata },
      signal: options.signal,
      timeout: options.timeout ?? timeout,
      totals: { queries: 0, roundTrips: 0, duration: 0 },
    };
    return new RequestHandle(environment, this.driver, this.config, options);
  }

  /** Resolves if the primary answers. A container calls it for its health checks. */
  async health({ signal }: { readonly signal?: AbortSignal | undefined } = {}): Promise<void> {
    this.check();
    await withSignal(signal, undefined, this.environment.timeout, (combined) =>
      transmit(this.driver, [{ sql: "select 1", params: [] }], { signal: combined, readOnly: true }, unmetered),
    );
  }

  /** Closes its drivers and refuses further use. A container calls it when it is disposed. */
  close(): Promise<void> {
    this.closing ??= Promise.all([this.driver, ...(this.config.replicas ?? [])].map(async (one) => one.close?.())).then(
      () => {},
    );
    return this.closing;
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
  if (!driver?.dialect) fail("CONFIGURATION", "database() takes a driver, such as libsql({ url }) or d1(binding).");
  const { dialect, limits } = driver;
  if (options.replicas?.some((replica) => replica?.dialect?.family !== dialect.family)) {
    fail("CONFIGURATION", "Each replica must be a driver for the same kind of database as the primary.");
  }
  const context = { dialect, limits, batches: !!driver.batch };
  const { hooks = [], timeout } = options;
  return new Database({ context, hooks, metadata: NO_METADATA, signal: undefined, timeout }, driver, options);
}
