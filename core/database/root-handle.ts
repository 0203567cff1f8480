import type { Statement } from "../dialect/dialect.ts";
import type { Plan } from "../dialect/plan.ts";
import { fail, hasCode } from "../errors.ts";
import type { QueryOptions } from "../query/query.ts";
import type { BeginOptions, Connection, Driver, Result, TransactionalDriver } from "./driver.ts";
import { type Environment, Handle } from "./handle.ts";
import type { DatabaseOptions } from "./options.ts";
import { type OpenTransaction, Transaction, type TransactionOptions, transact } from "./transaction.ts";
import { type Meter, markUnknown, race, runPlan, sleep, transmit, withSignal } from "./transport.ts";

const ISOLATIONS = [undefined, "read uncommitted", "read committed", "repeatable read", "serializable"];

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

  /** @internal Where a call goes. `primary` is true for a read that must be fresh. */
  protected connection(writes: boolean, primary: boolean): Connection {
    const { replicas, chooseReplica } = this.config;
    if (writes || primary || !replicas?.length) return this.driver;
    return chooseReplica?.(replicas) ?? (replicas[Math.floor(Math.random() * replicas.length)] as Driver);
  }

  /** @internal Sends reads, and tries again after a passing failure; the last try goes to the primary. */
  protected async read(
    statements: readonly Statement[],
    primary: boolean,
    signal: AbortSignal | undefined,
    _options?: QueryOptions,
    _volatile?: boolean,
  ): Promise<readonly Result[]> {
    const { retries = 2, delay = 50, maxDelay = 2000 } = this.config.retry ?? {};
    for (let attempt = 0; ; attempt++) {
      try {
        const connection = this.connection(false, primary || (attempt > 0 && attempt === retries));
        return await transmit(connection, statements, { signal, readOnly: true }, this.meter);
      } catch (error) {
        if (!hasCode(error, "NETWORK", "UNAVAILABLE", "CONFLICT")) throw error;
        const { retryAfter = 0 } = error;
        if (attempt >= retries || retryAfter > maxDelay) throw error;
        await sleep(Math.max(retryAfter, Math.min(maxDelay, backoff(delay, attempt))), signal);
      }
    }
  }

  /** @internal */
  protected begin<T>(options: BeginOptions, work: (transaction: OpenTransaction) => Promise<T>): Promise<T> {
    if (!this.driver.begin) {
      fail(
        "UNSUPPORTED",
        `The ${this.driver.name} driver has no interactive transactions. Use batch() with expectRows(), of queries that need one round trip each; on Neon, selvedge/neon/websocket has them.`,
      );
    }
    return transact(this.driver as Driver as TransactionalDriver, options, this.meter, work);
  }

  /** @internal */
  protected dispatch<R>(plan: Plan<R>, options: QueryOptions): Promise<R> {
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
      const answer = this.begin({ signal, isolation, readOnly: !writes && !plan.primary }, (open) =>
        open.run(plan, signal),
      );
      return cache && writes ? answer.finally(() => cache.written(driver, tables)) : answer;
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
    if (!options.cache || plan.locks) {
      return runPlan(plan, (statements) =>
        this.read(statements, !!(plan.primary || options.primary), signal, options, plan.volatile),
      );
    }
    const wanted = options.cache;
    return runPlan(plan, async (statements) => {
      if (!cache) fail("CONFIGURATION", "This query asks for a cache, and the database has none. Pass database() one.");
      // A replica could fill the cache with what a write has just invalidated.
      const load = (): Promise<readonly Result[]> => this.read(statements, true, signal, options);
      return race(cache.read({ driver, statements, tables, options: wanted }, load), signal);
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
    const { environment, driver } = this;
    const { signal } = environment;
    const { delay = 50, maxDelay = 2000 } = this.config.retry ?? {};
    if (!ISOLATIONS.includes(isolation))
      fail("INVALID_QUERY", `isolation is one of: ${ISOLATIONS.slice(1).join(", ")}.`);
    for (let attempt = 0; ; attempt++) {
      let opened: OpenTransaction | undefined;
      try {
        return await this.interactive({ signal, isolation, readOnly }, (open) => {
          opened = open;
          return new Transaction(environment, open, 0).lend(work);
        });
      } catch (error) {
        if (attempt >= retries || !(hasCode(error, "CONFLICT") || hasCode(opened?.failure, "CONFLICT"))) throw error;
      } finally {
        const written = opened?.written ?? [];
        const tables = written.every((plan) => plan.tables) ? written.flatMap((plan) => plan.tables ?? []) : undefined;
        if (written.length) await this.config.cache?.written(driver, tables);
      }
      await sleep(Math.min(maxDelay, backoff(delay, attempt)), signal);
    }
  }

  /** @internal A transaction whose course a user's callback decides. */
  protected interactive<T>(options: BeginOptions, work: (transaction: OpenTransaction) => Promise<T>): Promise<T> {
    return this.begin(options, work);
  }
}
