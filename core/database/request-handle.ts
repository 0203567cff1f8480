/// <reference lib="esnext.disposable" preserve="true" />
import type { Statement } from "../dialect/dialect.ts";
import type { Plan } from "../dialect/plan.ts";
import { SelvedgeError } from "../errors.ts";
import type { QueryOptions } from "../query/query.ts";
import type { BeginOptions, Connection, Driver, DriverSession, Result } from "./driver.ts";
import type { Environment } from "./handle.ts";
import type { DatabaseOptions, RequestOptions } from "./options.ts";
import { ReadBatcher } from "./read-batcher.ts";
import { RootHandle } from "./root-handle.ts";
import type { OpenTransaction } from "./transaction.ts";
import { type Meter, race } from "./transport.ts";

/** What a request has cost so far. */
export interface RequestStats {
  /** A batch counts as one. */
  readonly queries: number;
  readonly roundTrips: number;
  /** Milliseconds during which at least one round trip was under way. */
  readonly duration: number;
}

const closedError = (): SelvedgeError =>
  new SelvedgeError(
    "HANDLE_CLOSED",
    "This request handle was disposed. Await queries before the request ends, or defer them.",
  );

/**
 * A database for one invocation. Its queries give the answers that they would give one by one, in the order started.
 *
 * @example
 * await using request = db.forRequest({ signal });
 * const [user, latest] = await Promise.all([ // one round trip
 *   request.select().from(users).where(users.id.eq(1)).first(),
 *   request.select().from(posts).orderBy(posts.id.desc()).limit(5),
 * ]);
 */
export class RequestHandle<out D extends Driver = Driver> extends RootHandle<D> {
  /** @internal */
  declare protected readonly meter: Meter;
  /** @internal */
  declare private readonly batcher: ReadBatcher;
  /** @internal */
  declare private readonly given: RequestOptions;
  /** Promises that never reject, one for each query that has not ended. */
  private readonly pending = new Set<Promise<unknown>>();
  private readonly transactions = new Set<Promise<OpenTransaction | undefined>>();
  private lastWrite: Promise<unknown> | undefined;
  private wrote = false;
  private replica: Connection | undefined;
  private session: DriverSession | undefined;
  private closing: Promise<void> | undefined;

  /** @internal */
  constructor(environment: Environment, driver: D, config: DatabaseOptions, given: RequestOptions) {
    super(environment, driver, config);
    const { totals } = environment as Required<Environment>;
    const budget = given.maxRoundTrips ?? config.maxRoundTrips ?? Infinity;
    let underWay = 0;
    let since = 0;
    this.given = given;
    this.batcher = new ReadBatcher((...call) => this.retrying(...call), driver.batch && driver.limits);
    this.meter = async (trip, always) => {
      if (!(totals.roundTrips < budget || always)) {
        const remedy = "Start reads together, use include(), or raise maxRoundTrips.";
        throw new SelvedgeError("LIMIT_EXCEEDED", `This request has used its ${budget} round trips. ${remedy}`);
      }
      totals.roundTrips++;
      if (!underWay++) since = performance.now();
      try {
        return await trip();
      } finally {
        if (!--underWay) totals.duration += performance.now() - since;
      }
    };
  }

  /** What the request has cost so far. */
  get stats(): RequestStats {
    return { ...(this.environment.totals as RequestStats) };
  }

  /** On D1, how far this request has read or written. Pass it to the same client's next request. */
  get bookmark(): string | undefined {
    return this.session?.bookmark() ?? this.given.bookmark;
  }

  /** `stats` as the value of a Server-Timing header. */
  serverTiming(): string {
    const { queries, roundTrips, duration } = this.stats;
    return `db;dur=${duration.toFixed(1)};desc="queries=${queries} round-trips=${roundTrips}"`;
  }

  /** @internal */
  protected check(): void {
    if (this.closing) throw closedError();
  }

  /** @internal */
  protected override connection(writes: boolean, primary: boolean): Connection {
    const { driver } = this;
    if (driver.session && !this.config.replicas?.length) {
      // A session that starts at the primary is ahead of the one that it replaces.
      if (primary || !this.session) this.session = driver.session(primary ? "first-primary" : this.given.bookmark);
      return this.session;
    }
    if (writes || primary || this.wrote) return driver;
    this.replica ??= super.connection(false, false);
    return this.replica;
  }

  /** @internal */
  protected override read(
    statements: readonly Statement[],
    primary: boolean,
    signal: AbortSignal | undefined,
    plan: Plan,
    options: QueryOptions,
  ): Promise<readonly Result[]> {
    const { driver, config } = this;
    // A D1 batch answers with objects, in which two columns that raw SQL names alike would become one.
    if (
      options.batch === false ||
      plan.locks ||
      !statements.length ||
      (plan.operation === "raw" && driver.name === "d1")
    ) {
      return super.read(statements, primary, signal, plan, options);
    }
    const separate = !!(config.replicas?.length || driver.session);
    return this.batcher.read(statements, primary && separate, signal, !!plan.volatile);
  }

  /** @internal A write waits for all that was started before it, and a read for the last write. */
  protected override send<R>(plan: Plan<R>, options: QueryOptions, signal: AbortSignal | undefined): Promise<R> {
    const { pending } = this;
    this.wrote ||= plan.writes;
    const earlier = plan.writes ? (pending.size ? Promise.all(pending) : undefined) : this.lastWrite;
    const start = async (): Promise<R> => super.send(plan, options, signal);
    const answer = earlier ? race(earlier, signal, false).then(start) : start();
    // A query that gave up waiting must still hold back those behind it.
    const ended: Promise<unknown> = Promise.allSettled([earlier, answer]).then(() => {
      pending.delete(ended);
      if (this.lastWrite === ended) this.lastWrite = undefined;
    });
    if (plan.writes) {
      pending.clear();
      this.lastWrite = ended;
    }
    pending.add(ended);
    return answer;
  }

  /** @internal Waits for earlier queries. Later ones do not wait for it, since its callback may be awaiting them. */
  protected override async interactive<T>(
    options: BeginOptions,
    work: (open: OpenTransaction) => Promise<T>,
  ): Promise<T> {
    // A query that was listed before this call in a Promise.all starts one turn later.
    await undefined;
    await undefined;
    await race(Promise.all(this.pending), options.signal, false);
    this.check();
    this.wrote ||= !options.readOnly;
    let begun!: (open?: OpenTransaction) => void;
    const opening = new Promise<OpenTransaction | undefined>((resolve) => {
      begun = resolve;
    });
    this.transactions.add(opening);
    try {
      return await super.interactive(options, async (open) => {
        begun(open);
        this.check();
        return work(open);
      });
    } finally {
      begun();
      this.transactions.delete(opening);
    }
  }

  /** Waits for the queries under way, rolls back open transactions, and refuses further use. */
  close(): Promise<void> {
    this.closing ??= Promise.all([
      ...this.pending,
      ...[...this.transactions].map(async (opening) => (await opening)?.rollback(closedError())),
    ]).then(() => {});
    return this.closing;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
