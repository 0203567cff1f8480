import type { Plan } from "../dialect/plan.ts";
import { fail, hasCode, SelvedgeError } from "../errors.ts";
import type { QueryOptions } from "../query/query.ts";
import type { TableSchema } from "../schema/source.ts";
import type { BeginOptions, DriverTransaction, Isolation } from "./driver.ts";
import { type Environment, Handle } from "./handle.ts";
import { abortError, isLost, type Meter, markUnknown, runPlan, transmit, withSignal } from "./transport.ts";

/** How a transaction is opened, and whether it is tried again. */
export interface TransactionOptions {
  /** SQLite is always serializable, which satisfies every level. */
  readonly isolation?: Isolation | undefined;
  readonly readOnly?: boolean | undefined;
  /** How many more times to run the callback after a CONFLICT: a serialization failure, a deadlock or a busy database. */
  readonly retries?: number | undefined;
}

const ignore = (): void => {};

/** One open transaction, shared by the handles of its savepoints. */
export class OpenTransaction {
  /** The tables that it has written, for the cache to hear of; `undefined` stands for raw SQL's. */
  readonly written = new Set<TableSchema | undefined>();
  /** The commit was sent, so the writes may have been applied. */
  committed = false;
  /** What went wrong in it. As on Postgres, nothing more runs until that is rolled back. */
  failure: unknown;
  declare readonly connection: DriverTransaction;
  declare readonly meter: Meter;
  declare readonly readOnly: boolean | undefined;
  declare readonly isolation: Isolation | undefined;
  private queue: Promise<unknown> = Promise.resolve();
  private ending: Promise<void> | undefined;

  constructor(connection: DriverTransaction, meter: Meter, { readOnly, isolation }: BeginOptions) {
    this.connection = connection;
    this.meter = meter;
    this.readOnly = readOnly;
    this.isolation = isolation;
  }

  /** Runs after what was started before it, since a connection takes one call at a time. */
  private enqueue<T>(work: () => Promise<T>): Promise<T> {
    const result = this.queue.then(work);
    this.queue = result.then(ignore, ignore);
    return result;
  }

  private check(): void {
    if (this.failure) {
      fail(
        "TRANSACTION_CLOSED",
        "The transaction cannot go on after a failure. To survive one, run that statement in a nested transaction().",
        { cause: this.failure },
      );
    }
  }

  run<R>(plan: Plan<R>, signal: AbortSignal | undefined): Promise<R> {
    return this.enqueue(async () => {
      this.check();
      if (plan.snapshot && this.isolation?.startsWith("read")) {
        fail(
          "UNSUPPORTED",
          'At this isolation level MySQL cannot tell which rows doNothing() skipped. Use "repeatable read".',
        );
      }
      if (plan.writes) for (const table of plan.tables ?? [undefined]) this.written.add(table);
      let sending = false;
      try {
        return await runPlan(plan, async (statements) => {
          sending = true;
          const results = await transmit(this.connection, statements, { signal, readOnly: !plan.writes }, this.meter);
          sending = false;
          return results;
        });
      } catch (error) {
        if (sending || plan.writes) this.failure ??= error;
        throw error;
      }
    });
  }

  /** A savepoint statement. Rolling back to one forgives a failure, unless it took the whole transaction with it. */
  control(sql: string, signal: AbortSignal | undefined, forgives = false): Promise<void> {
    return this.enqueue(async () => {
      const { failure } = this;
      if (forgives && !isLost(failure) && !hasCode(failure, "CONFLICT", "TRANSACTION_CLOSED", "HANDLE_CLOSED")) {
        this.failure = undefined;
      }
      this.check();
      await transmit(this.connection, [{ sql, params: [] }], { signal }, this.meter).catch((error) => {
        this.failure ??= error;
        throw error;
      });
    });
  }

  commit(signal: AbortSignal | undefined): Promise<void> {
    return this.enqueue(async () => {
      this.check();
      if (signal?.aborted) throw abortError(signal, false);
      await this.meter(() => {
        this.committed = true;
        return this.connection.commit({ signal });
      }).catch((error) => {
        throw this.readOnly ? error : markUnknown(error);
      });
      this.ending = Promise.resolve();
    });
  }

  /** Never fails, so that it cannot hide the error that caused it; the server ends what it does not hear of. */
  rollback(reason: unknown): Promise<void> {
    this.failure ??= reason;
    return this.enqueue(() => {
      this.ending ??= this.meter(() => this.connection.rollback(), true).catch(ignore);
      return this.ending;
    });
  }
}

/**
 * The handle inside `transaction`. It refuses use once its callback has ended.
 *
 * @example
 * await db.transaction(async (tx) => {
 *   const [user] = await tx.insert(users).values({ email: "a@example.com" }).returning();
 *   await tx.transaction((inner) => inner.delete(posts).allRows()).catch(() => {});
 *   return user;
 * });
 */
export class Transaction extends Handle {
  /** @internal */
  declare private readonly open: OpenTransaction;
  /** @internal */
  declare private readonly depth: number;
  private state: "active" | "suspended" | "finished" = "active";

  /** @internal */
  constructor(environment: Environment, open: OpenTransaction, depth: number) {
    super(environment);
    this.open = open;
    this.depth = depth;
  }

  private check(): void {
    if (this.state === "finished")
      fail("TRANSACTION_CLOSED", "This transaction has ended. Await its queries inside its callback.");
    if (this.state === "suspended")
      fail("INVALID_QUERY", "A nested transaction is open. Use its handle, or await it first.");
  }

  /** @internal */
  protected dispatch<R>(plan: Plan<R>, options: QueryOptions): Promise<R> {
    this.check();
    const { signal, timeout } = this.environment;
    return withSignal(signal, options.signal, options.timeout ?? timeout, (combined) => this.open.run(plan, combined));
  }

  /** @internal Lends this handle to a callback. */
  async lend<T>(work: (transaction: Transaction) => T | PromiseLike<T>): Promise<T> {
    try {
      return await work(this);
    } finally {
      // Going on would keep half of the nested transaction's work.
      if (this.state === "suspended") {
        this.open.failure = new SelvedgeError("TRANSACTION_CLOSED", "A nested transaction was left open. Await it.");
      }
      this.state = "finished";
    }
  }

  /** A savepoint: if the callback throws, only its own work is undone. */
  async transaction<T>(work: (transaction: Transaction) => T | PromiseLike<T>): Promise<T> {
    this.check();
    this.state = "suspended";
    const { open, environment, depth } = this;
    const control = (verb: string, forgives?: boolean): Promise<void> =>
      withSignal(environment.signal, undefined, environment.timeout, (signal) =>
        open.control(`${verb} selvedge_${depth}`, signal, forgives && this.state === "suspended"),
      );
    try {
      await control("savepoint");
      try {
        const answer = await new Transaction(environment, open, depth + 1).lend(work);
        await control("release savepoint");
        return answer;
      } catch (error) {
        await control("rollback to savepoint", true).catch(ignore);
        throw error;
      }
    } finally {
      if (this.state === "suspended") this.state = "active";
    }
  }
}
