import type { Statement } from "../dialect/dialect.ts";
import type { Plan } from "../dialect/plan.ts";
import { fail, hasCode } from "../errors.ts";
import type { QueryOptions } from "../query/query.ts";
import type { TableSchema } from "../schema/source.ts";
import type { BeginOptions, Connection, Driver, Result, TransactionalDriver } from "./driver.ts";
import { type Environment, Handle } from "./handle.ts";
import { isolationClause } from "./isolation.ts";
import type { DatabaseOptions } from "./options.ts";
import { OpenTransaction, Transaction, type TransactionOptions } from "./transaction.ts";
import { abortError, type Meter, markUnknown, runPlan, sleep, transmit, withSignal } from "./transport.ts";

type NoTransactions =
  "This driver has no interactive transactions. Use batch() with expectRows(); on Neon, selvedge/neon/websocket has them.";

const backoff = (delay: number, attempt: number): number => delay * 2 ** attempt * (0.5 + Math.random() / 2);

/** A handle that is outside any transaction: a database or a request handle. */
export abstract class RootHandle<out D extends Driver> extends Handle {
  /** The driver of the primary. */
  declare readonly driver: D;
  /** @internal */
  declare protected readonly config: DatabaseOptions;
  /** @internal */
  protected abstract readonly meter: Meter;

  /** @internal */
  constructor(environment: Environment, driver: D, config: DatabaseOptions) {
    super(environment);
    this.driver = driver;
    this.config = config;
  }

  /** @internal Refuses use after it was closed. */
  protected abstract check(): void;

  /** @internal Where a call goes. `primary` is true for a read that must be fresh. */
  protected connection(writes: boolean, primary: boolean): Connection {
    const { replicas, chooseReplica } = this.config;
    if (writes || primary || !replicas?.length) return this.driver;
    return chooseReplica?.(replicas) ?? (replicas[Math.floor(Math.random() * replicas.length)] as Driver);
  }

  /** @internal Sends reads, and tries again after a passing failure; the last try goes to the primary. `started` is a first try that has failed. */
  protected async retrying(
    statements: readonly Statement[],
    primary: boolean,
    signal: AbortSignal | undefined,
    locks?: boolean,
    started?: Promise<never>,
  ): Promise<readonly Result[]> {
    const { retries = 2, delay = 50, maxDelay = 2000 } = this.config.retry ?? {};
    for (let attempt = 0; ; attempt++) {
      try {
        if (started && !attempt) await started;
        const connection = this.connection(false, primary || (attempt > 0 && attempt === retries));
        return await transmit(connection, statements, { signal, readOnly: !locks }, this.meter);
      } catch (error) {
        if (!hasCode(error, "NETWORK", "UNAVAILABLE", "CONFLICT")) throw error;
        const { retryAfter = 0 } = error;
        if (!(attempt < retries) || retryAfter > maxDelay) throw error;
        await sleep(Math.max(retryAfter, Math.min(maxDelay, backoff(delay, attempt))), signal);
      }
    }
  }

  /** @internal Sends some of a plan's statements, none of which writes. */
  protected read(
    statements: readonly Statement[],
    primary: boolean,
    signal: AbortSignal | undefined,
    plan: Plan,
    _options: QueryOptions,
  ): Promise<readonly Result[]> {
    return this.retrying(statements, primary, signal, plan.locks);
  }

  /** @internal Opens a transaction, runs `work` in it, and commits or rolls back. */
  protected async transact<T>(
    options: BeginOptions,
    work: (transaction: OpenTransaction) => Promise<T>,
    timeout?: number,
  ): Promise<T> {
    const { driver, meter } = this;
    if (!driver.begin) {
      fail(
        "UNSUPPORTED",
        `The ${driver.name} driver has no interactive transactions. Use batch() with expectRows(), of queries that need one round trip each; on Neon, selvedge/neon/websocket has them.`,
      );
    }
    const connection = await withSignal(options.signal, undefined, timeout, (signal) => {
      if (signal?.aborted) throw abortError(signal, false);
      const begin = () => (driver as Driver as TransactionalDriver).begin({ ...options, signal });
      // libSQL sends BEGIN with the first statement, so there it is not a round trip.
      return driver.dialect.family === "sqlite" ? begin() : meter(begin);
    });
    const open = new OpenTransaction(connection, meter, options);
    try {
      const answer = await work(open);
      await withSignal(options.signal, undefined, timeout, (signal) => open.commit(signal));
      return answer;
    } catch (error) {
      await open.rollback(error || true);
      throw error;
    } finally {
      const { committed, written } = open;
      if (committed && written.size) {
        await this.config.cache?.written(driver, written.has(undefined) ? undefined : ([...written] as TableSchema[]));
      }
    }
  }

  /** @internal */
  protected dispatch<R>(plan: Plan<R>, options: QueryOptions): Promise<R> {
    this.check();
    const { signal, timeout } = this.environment;
    return withSignal(signal, options.signal, options.timeout ?? timeout, (combined) =>
      this.send(plan, options, combined),
    );
  }

  /** @internal */
  protected send<R>(plan: Plan<R>, options: QueryOptions, signal: AbortSignal | undefined): Promise<R> {
    const { driver } = this;
    const { cache } = this.config;
    const { writes, tables } = plan;
    if (plan.transaction || (writes && plan.statements.length > 1 && !driver.batch)) {
      const isolation = writes ? undefined : "repeatable read";
      return this.transact({ signal, isolation, readOnly: !writes && !plan.locks }, (open) => open.run(plan, signal));
    }
    if (writes) {
      const answer = runPlan(plan, (statements) =>
        transmit(this.connection(true, !tables), statements, { signal }, this.meter).catch((error) => {
          throw markUnknown(error);
        }),
      );
      // Also after a failure, which may have come after the commit.
      return cache ? answer.finally(() => cache.written(driver, tables)) : answer;
    }
    const wanted = plan.locks ? undefined : options.cache;
    // A replica could fill the cache with what a write has just invalidated.
    const primary = !!(plan.primary || options.primary || wanted);
    return runPlan(plan, (statements) => {
      const read = (some: readonly Statement[]) => this.read(some, primary, signal, plan, options);
      // Without a batch they share no snapshot anyway, so they need not wait for each other.
      const load = (): Promise<readonly Result[]> =>
        driver.batch || statements.length === 1
          ? read(statements)
          : Promise.all(statements.map((one) => read([one]))).then((results) => results.flat());
      if (!wanted || !statements.length) return load();
      if (!cache) fail("CONFIGURATION", "This query asks for a cache, and the database has none. Pass database() one.");
      const { totals: request, timeout } = this.environment;
      const limits = { signal, timeout: options.timeout ?? timeout };
      return cache.read({ driver, statements, tables, options: wanted, request, ...limits }, load);
    });
  }

  /**
   * Runs the callback in a transaction, which commits when it returns and rolls back when it throws.
   *
   * @example
   * await db.transaction(async (tx) => {
   *   const user = await tx.select().from(users).where(users.id.eq(1)).one();
   *   await tx.insert(posts).values({ authorId: user.id, title: "Hello" });
   * }, { isolation: "serializable", retries: 3 });
   */
  transaction<T>(
    this: { readonly driver: { begin: unknown } } | NoTransactions,
    work: (transaction: Transaction) => T | PromiseLike<T>,
    options?: TransactionOptions,
  ): Promise<T>;
  async transaction<T>(
    work: (transaction: Transaction) => T | PromiseLike<T>,
    { isolation, readOnly, retries = 0 }: TransactionOptions = {},
  ): Promise<T> {
    const { environment } = this;
    const { signal } = environment;
    const { delay = 50, maxDelay = 2000 } = this.config.retry ?? {};
    isolationClause({ isolation });
    for (let attempt = 0; ; attempt++) {
      this.check();
      let opened: OpenTransaction | undefined;
      try {
        return await this.interactive({ signal, isolation, readOnly }, (open) => {
          opened = open;
          return new Transaction(environment, open, 0).lend(work);
        });
      } catch (error) {
        if (!(attempt < retries && (hasCode(error, "CONFLICT") || hasCode(opened?.failure, "CONFLICT")))) throw error;
      }
      await sleep(Math.min(maxDelay, backoff(delay, attempt)), signal);
    }
  }

  /** @internal A transaction whose course a user's callback decides. */
  protected interactive<T>(options: BeginOptions, work: (transaction: OpenTransaction) => Promise<T>): Promise<T> {
    return this.transact(options, work, this.environment.timeout);
  }
}
