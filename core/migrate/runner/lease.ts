import { isLost } from "../../database/failures.ts";
import { amend, fail, hasCode, SelvedgeError } from "../../errors.ts";
import { withSignal } from "../../transport/signals.ts";
import type { Session } from "./session.ts";

const COLUMNS =
  "id integer not null primary key, holder varchar(64) not null, expires_at bigint not null, " +
  "renewals bigint not null default 0, changes_before bigint not null default 0";

/** Another runner took over, and what this one tried to write was not written. */
export class LeaseLost extends Error {}

/** A failure inside `atomically`, with the position of the statement where the driver knows it. */
export class StatementFailed extends Error {
  declare readonly cause: unknown;
  readonly index: number | undefined;

  constructor(cause: unknown, index: number | undefined) {
    super("A statement failed.", { cause });
    this.index = index;
  }
}

/**
 * The right to change the history: one row with a holder and an expiry. Every transaction of the holder starts by
 * renewing it, which both proves that it is still the holder and locks the row until the commit.
 */
export class Lease {
  readonly holder: string = crypto.randomUUID();
  readonly #session: Session;
  readonly #ms: number;
  #requested = false;

  constructor(session: Session, ms: number) {
    this.#session = session;
    this.#ms = ms;
  }

  get #mine(): string {
    return `holder = ${this.#session.literal(this.holder)}`;
  }

  /** `renewals` makes the row change even within a millisecond, for servers that count changed rows. */
  #extend(assignment: string, condition: string): string {
    const { lease, now } = this.#session;
    return `update ${lease} set ${assignment}, expires_at = ${now} + ${this.#ms}, renewals = renewals + 1 where ${condition}`;
  }

  get #renewal(): string {
    return this.#extend("holder = holder", this.#mine);
  }

  async acquire(): Promise<boolean> {
    const session = this.#session;
    const { lease, now } = session;
    const free = `expires_at <= ${now}`;
    try {
      // Reading first keeps those who wait out of the holder's way.
      const current = await session.readIfExists(
        lease,
        `select case when ${free} then 1 else 0 end as free from ${lease}`,
      );
      if (!current) await session.createTable(lease, COLUMNS);
      const row = current?.rows[0];
      if (row && Number(row[0]) === 0) return false;
      this.#requested = true;
      const claim = row
        ? this.#extend(this.#mine, `id = 1 and ${free}`)
        : `insert into ${lease} (id, holder, expires_at) values (1, ${session.literal(this.holder)}, ${now} + ${this.#ms})`;
      return (await session.execute(claim)).rowCount > 0;
    } catch (error) {
      if (hasCode(error, "UNIQUE_VIOLATION", "CONFLICT")) return false;
      throw error;
    }
  }

  /** Also fences a request of this runner that is still on its way. If it fails, the lease expires. */
  async release(): Promise<void> {
    if (!this.#requested) return;
    await this.#session.tidy(`update ${this.#session.lease} set holder = '', expires_at = 0 where ${this.#mine}`);
  }

  /** Commits the statements together, and only while the lease is held. */
  async atomically(statements: readonly string[]): Promise<void> {
    const session = this.#session;
    const { driver } = session;
    const transactional = !driver.batch || (session.rules.laxNotNull && driver.begin);
    let index: number | undefined;
    let committing = false;
    try {
      await session.retrying(async () => {
        const options = { signal: session.signal };
        if (!transactional) {
          // A batch cannot look at a row count, so a stale holder is stopped by the NOT NULL constraint.
          const fence = this.#extend(`holder = case when ${this.#mine} then holder end`, "id = 1");
          const batch = [fence, ...statements, this.#renewal].map((sql) => ({ sql, params: [] }));
          return void (await driver.batch?.(batch, options));
        }
        const transaction =
          (await driver.begin?.(options)) ?? fail("UNSUPPORTED", "Migrations need a driver with batch or begin.");
        try {
          const renew = () => transaction.execute({ sql: this.#renewal, params: [] }, options);
          if ((await renew()).rowCount === 0) throw new LeaseLost();
          for (const [position, sql] of statements.entries()) {
            index = position;
            await transaction.execute({ sql, params: [] }, options);
          }
          index = undefined;
          await renew();
          committing = true;
          await transaction.commit(options);
        } catch (error) {
          await transaction.rollback().catch(() => {});
          throw error;
        }
      });
    } catch (error) {
      if (error instanceof LeaseLost) throw error;
      if (!transactional && error instanceof SelvedgeError) {
        if (error.code === "NOT_NULL_VIOLATION" && (await session.execute(this.#renewal)).rowCount === 0)
          throw new LeaseLost();
        index = error.statementIndex === undefined ? undefined : error.statementIndex - 1;
      }
      // A transaction whose commit was never sent cannot have been applied.
      const undone = transactional && !committing && isLost(error);
      throw new StatementFailed(undone ? amend(error, { outcomeUnknown: false }) : error, index);
    }
  }

  /** Keeps the lease during work outside a transaction. The signal fires if it is lost all the same. */
  async keepDuring(work: (signal: AbortSignal) => unknown): Promise<void> {
    const session = this.#session;
    const lost = new AbortController();
    const done = new AbortController();
    let renewing: Promise<void> | undefined;
    const renew = async (): Promise<void> => {
      const statement = { sql: this.#renewal, params: [] };
      // A renewal that fails is tried again at the next beat.
      const result = await session.driver.execute(statement, { signal: done.signal }).catch(() => undefined);
      if (result?.rowCount === 0) lost.abort(new SelvedgeError("MIGRATION_LOCKED", "Another runner took the lease."));
      renewing = undefined;
    };
    const timer = setInterval(() => {
      renewing ??= renew();
    }, this.#ms / 4);
    try {
      await withSignal(session.signal, lost.signal, undefined, async (signal = lost.signal) => work(signal));
    } finally {
      clearInterval(timer);
      done.abort();
      await renewing;
    }
  }
}
