import type { Limits, Statement } from "../dialect/dialect.ts";
import { valueBytes } from "../dialect/plan.ts";
import { hasCode } from "../errors.ts";
import type { Result } from "./driver.ts";
import { race } from "./transport.ts";

/** Turns of the microtask queue without a new read after which the gathered ones are sent. */
const QUIET_TURNS = 32;
const MAX_STATEMENTS = 100;
/** A Worker may wait on six connections at once. */
const MAX_CONCURRENT = 6;

type Results = readonly Result[];
export type SendReads = (
  statements: readonly Statement[],
  primary: boolean,
  signal: AbortSignal | undefined,
) => Promise<Results>;

interface Read {
  readonly statements: readonly Statement[];
  readonly primary: boolean;
  /** One for each caller. */
  readonly signals: (AbortSignal | undefined)[];
  readonly answer: Promise<Results>;
  readonly settle: (results: Results | Promise<Results>) => void;
}

/** Text that is the same for two lists of statements only if their SQL and values are. */
export const identify = (statements: readonly Statement[]): string =>
  JSON.stringify(
    statements.map(({ sql, params }) => [
      sql,
      params.map((value) =>
        typeof value === "string" ? value : [typeof value, value instanceof Uint8Array ? value.join() : `${value}`],
      ),
    ]),
  );

/** Gathers the reads of one request that start together, and sends them in as few round trips as it can. */
export class ReadBatcher {
  declare private readonly send: SendReads;
  /** Absent when the database has no batch. */
  declare private readonly limits: Limits | undefined;
  private gathered = new Map<unknown, Read>();
  private quietTurns = 0;
  private running = 0;
  private readonly waiting: (() => void)[] = [];

  constructor(send: SendReads, limits: Limits | undefined) {
    this.send = send;
    this.limits = limits;
  }

  /** A read that is `volatile` is never answered by another one's reply. */
  read(
    statements: readonly Statement[],
    primary: boolean,
    signal: AbortSignal | undefined,
    volatile: boolean,
  ): Promise<Results> {
    const key = volatile ? {} : primary + identify(statements);
    let read = this.gathered.get(key);
    if (!read) {
      let settle!: Read["settle"];
      const answer = new Promise<Results>((resolve) => {
        settle = resolve;
      });
      read = { statements, primary, signals: [], answer, settle };
      if (this.gathered.set(key, read).size === 1) void this.flushWhenQuiet();
    }
    this.quietTurns = 0;
    read.signals.push(signal);
    return race(read.answer, signal);
  }

  private async flushWhenQuiet(): Promise<void> {
    do await undefined;
    while (++this.quietTurns < QUIET_TURNS);
    const reads = [...this.gathered.values()];
    this.gathered = new Map();
    for (const primary of [false, true]) {
      let group: Read[] = [];
      let bytes = 0;
      let count = 0;
      for (const read of reads.filter((one) => one.primary === primary)) {
        const size = read.statements.reduce((sum, one) => sum + one.sql.length * 3 + valueBytes(one), 0);
        bytes += size;
        count += read.statements.length;
        if (
          group.length &&
          (!this.limits || count > MAX_STATEMENTS || bytes > (this.limits.requestBytes ?? Infinity))
        ) {
          void this.sendGroup(group);
          [group, bytes, count] = [[], size, read.statements.length];
        }
        group.push(read);
      }
      if (group.length) void this.sendGroup(group);
    }
  }

  private async sendGroup(group: readonly Read[]): Promise<void> {
    if (this.running++ >= MAX_CONCURRENT) await new Promise<void>((resume) => this.waiting.push(resume));
    // The round trip is cancelled only when none of its callers waits for it any more.
    const signals = [...new Set(group.flatMap((read) => read.signals))];
    const controller = signals.length > 1 && !signals.includes(undefined) ? new AbortController() : undefined;
    const cancel = (): void => {
      if (signals.every((signal) => signal?.aborted)) controller?.abort(signals[0]?.reason);
    };
    for (const signal of controller ? signals : []) signal?.addEventListener("abort", cancel);
    cancel();
    const signal = signals.length > 1 ? controller?.signal : signals[0];
    try {
      const statements = group.flatMap((read) => read.statements);
      const results = [...(await this.send(statements, (group[0] as Read).primary, signal))];
      for (const read of group) read.settle(results.splice(0, read.statements.length));
    } catch (error) {
      if (group.length === 1 || signal?.aborted || hasCode(error, "NETWORK", "UNAVAILABLE", "AUTHENTICATION")) {
        for (const read of group) read.settle(Promise.reject(error));
      } else {
        // One statement has failed them all. Halving finds it in far fewer round trips than one for each.
        const half = group.length >> 1;
        for (const part of [group.slice(0, half), group.slice(half)]) void this.sendGroup(part);
      }
    } finally {
      for (const signal of signals) signal?.removeEventListener("abort", cancel);
      this.running--;
      this.waiting.shift()?.();
    }
  }
}
