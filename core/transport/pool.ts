import type { Statement } from "../contracts/dialect.ts";
import type { Result } from "../contracts/driver.ts";
import { amend, SelvedgeError } from "../errors.ts";
import { refusal } from "./refusal.ts";
import { abortError, race, withSignal } from "./signals.ts";

/** One socket to a database. Calls never overlap, and reject only with a `SelvedgeError`. */
export interface Wire {
  /** `failed` is a transaction that takes only a rollback. */
  readonly state: "idle" | "transaction" | "failed" | "lost";
  /** It may hold settings or locks, so nobody else may have it. */
  readonly marked: boolean;
  connect(): Promise<void>;
  /** Stops at the first failure, and gives its `statementIndex`. */
  run(statements: readonly Statement[]): Promise<Result[]>;
  /** Asks the server, over another socket, to stop what is running. */
  cancel(signal: AbortSignal): Promise<unknown>;
  /** Whether the socket keeps the process alive. */
  hold(held: boolean): void;
  close(): Promise<unknown>;
}

export interface PoolOptions {
  readonly size: number;
  /** What becomes of a connection between calls. One that is `checked` may have slept through a freeze. */
  readonly idle: "closed" | "kept" | "checked";
}

type Purpose = "call" | "transaction";

const TRUSTED_MS = 500;
const STALE_MS = 60_000;
const CONNECT_MS = 10_000;
const QUEUE_MS = 30_000;
const FAREWELL_MS = 2000;

const briefly = (work: (signal: AbortSignal) => Promise<unknown>): Promise<unknown> =>
  withSignal(undefined, undefined, FAREWELL_MS, (signal) => race(work(signal as AbortSignal), signal)).catch(() => {});

/** Lends connections. It sets no timer for an idle one, since a frozen process could not honour it. */
export class Pool {
  readonly #make: () => Wire | Promise<Wire>;
  readonly #options: PoolOptions;
  readonly #idle: { wire: Wire; since: number }[] = [];
  readonly #lent = { call: 0, transaction: 0 };
  readonly #waiting = new Map<() => void, Purpose>();
  readonly #leaving = new Map<Wire, Promise<unknown>>();
  readonly #abandoned = new WeakSet<Wire>();
  #closed = false;

  constructor(make: () => Wire | Promise<Wire>, options: PoolOptions) {
    this.#make = make;
    this.#options = options;
  }

  async acquire(purpose: Purpose, signal: AbortSignal | undefined): Promise<Wire> {
    if (signal?.aborted) throw abortError(signal, false);
    if (this.#hasRoom(purpose)) this.#lent[purpose]++;
    else await this.#queue(purpose, signal);
    try {
      return (await this.#reuse(signal)) ?? (await this.#open(signal));
    } catch (error) {
      this.#handOn(purpose);
      throw error instanceof SelvedgeError ? amend(error, { outcomeUnknown: false }) : error;
    }
  }

  /** Runs statements. If the signal fires they are cancelled, and the connection is given up. */
  async run(wire: Wire, statements: readonly Statement[], signal: AbortSignal | undefined): Promise<Result[]> {
    if (signal?.aborted) throw abortError(signal, false);
    // A cancellation can arrive late, and would then strike the connection's next statement.
    const abandon = () => {
      this.#abandoned.add(wire);
      this.#retire(
        wire,
        briefly((within) => wire.cancel(within)),
      );
    };
    signal?.addEventListener("abort", abandon);
    return race(wire.run(statements), signal).finally(() => signal?.removeEventListener("abort", abandon));
  }

  stateOf(wire: Wire): Wire["state"] {
    return this.#abandoned.has(wire) ? "lost" : wire.state;
  }

  /** Takes a connection back. The promise is for one that is closing, and so for the end of its locks. */
  release(wire: Wire, purpose: Purpose): Promise<unknown> | undefined {
    const keep = !this.#closed && this.#options.idle !== "closed";
    if (keep && this.stateOf(wire) === "idle" && !wire.marked) {
      wire.hold(false);
      this.#idle.push({ wire, since: Date.now() });
    } else if (!this.#abandoned.has(wire)) this.#retire(wire);
    this.#handOn(purpose);
    return this.#leaving.get(wire);
  }

  /** Closes the idle connections now, and the others when they come back. */
  async close(): Promise<void> {
    this.#closed = true;
    for (const { wire } of this.#idle.splice(0)) this.#retire(wire);
    await Promise.all(this.#leaving.values());
  }

  /** Transactions leave one place free, or each could wait for a call that waits for them. */
  #hasRoom(purpose: Purpose): boolean {
    const { call, transaction } = this.#lent;
    const { size } = this.#options;
    return call + transaction < size && (purpose === "call" || transaction < Math.max(size - 1, 1));
  }

  #handOn(ended: Purpose): void {
    this.#lent[ended]--;
    for (const [admit, purpose] of this.#waiting) {
      if (!this.#hasRoom("call")) return;
      if (!this.#hasRoom(purpose)) continue;
      this.#lent[purpose]++;
      admit();
    }
  }

  #queue(purpose: Purpose, signal: AbortSignal | undefined): Promise<void> {
    return new Promise((resolve, reject) => {
      const end = (error?: SelvedgeError) => {
        clearTimeout(timer);
        signal?.removeEventListener("abort", abort);
        this.#waiting.delete(end);
        if (error) reject(error);
        else resolve();
      };
      const abort = () => end(abortError(signal as AbortSignal, false));
      const remedy = "Raise maxConnections, and inside a transaction query through its own handle.";
      const full = () => end(refusal("UNAVAILABLE", { outcomeUnknown: false }, "no connection came free", remedy));
      const timer = setTimeout(full, QUEUE_MS);
      signal?.addEventListener("abort", abort);
      this.#waiting.set(end, purpose);
    });
  }

  async #reuse(signal: AbortSignal | undefined): Promise<Wire | undefined> {
    const now = Date.now();
    while (this.#idle[0] && now - this.#idle[0].since > STALE_MS) this.#retire(this.#idle.shift()?.wire as Wire);
    for (let entry = this.#idle.pop(); entry; entry = this.#idle.pop()) {
      const { wire, since } = entry;
      if (wire.state === "idle") {
        wire.hold(true);
        if (this.#options.idle !== "checked" || now - since < TRUSTED_MS) return wire;
        // A socket that died unnoticed would leave a write's outcome unknown.
        const answer = briefly(() => wire.run([{ sql: "/* ping */ select 1", params: [] }]));
        if (await race(answer, signal).catch(() => {})) return wire;
        // What cut this one off has probably cut off the older ones, and each would cost another wait.
        if (!signal?.aborted) for (const older of this.#idle.splice(0)) this.#retire(older.wire);
      }
      this.#retire(wire);
      if (signal?.aborted) throw abortError(signal);
    }
    return undefined;
  }

  async #open(signal: AbortSignal | undefined): Promise<Wire> {
    const wire = await race(Promise.resolve(this.#make()), signal);
    try {
      await withSignal(signal, undefined, CONNECT_MS, (either) => race(wire.connect(), either));
      return wire;
    } catch (error) {
      this.#retire(wire);
      if (signal?.aborted || (error as SelvedgeError).code !== "TIMEOUT") throw error;
      throw new SelvedgeError("NETWORK", "The database did not answer in 10 seconds. Check its URL and its firewall.");
    }
  }

  #retire(wire: Wire, after?: Promise<unknown>): void {
    const close = () => briefly(() => wire.close());
    const closed = (after ? after.then(close) : close()).finally(() => this.#leaving.delete(wire));
    this.#leaving.set(wire, closed);
  }
}
