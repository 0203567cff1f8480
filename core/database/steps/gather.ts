import { valueBytes } from "../../compile/limits.ts";
import type { Statement } from "../../contracts/dialect.ts";
import type { Result } from "../../contracts/driver.ts";
import { hasCode } from "../../errors.ts";
import { race } from "../../transport/signals.ts";
import { batchesByName } from "../abilities.ts";
import type { Call, Channel } from "../channel.ts";
import type { Read } from "./retry.ts";
import { retried } from "./retry.ts";

/** Turns of the microtask queue without a new read after which the gathered ones are sent. */
const QUIET_TURNS = 32;
const MAX_STATEMENTS = 100;
/** A Worker may wait on six connections at once. */
const MAX_CONCURRENT = 6;

type Results = readonly Result[];
interface Gathered extends Read {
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
export class ReadGatherer {
  private gathered = new Map<unknown, Gathered>();
  private quietTurns = 0;
  private running = 0;
  private readonly waiting: (() => void)[] = [];

  /** A read that is volatile is never answered by another one's reply. */
  add({ channel, plan, signal }: Call, given: Read): Promise<Results> {
    const { statements, primary: fresh } = given;
    const primary = !!(fresh && (channel.config.replicas?.length || channel.driver.session));
    const key = plan.volatile ? {} : primary + identify(statements);
    let read = this.gathered.get(key);
    if (!read) {
      let settle!: Gathered["settle"];
      const answer = new Promise<Results>((resolve) => {
        settle = resolve;
      });
      read = { ...given, primary, signals: [], answer, settle };
      if (this.gathered.set(key, read).size === 1) void this.flushWhenQuiet(channel);
    }
    this.quietTurns = 0;
    read.signals.push(signal);
    return race(read.answer, signal);
  }

  private async flushWhenQuiet(channel: Channel): Promise<void> {
    const { driver } = channel;
    do await Promise.resolve();
    while (++this.quietTurns < QUIET_TURNS);
    const reads = [...this.gathered.values()];
    this.gathered = new Map();
    for (const primary of [false, true]) {
      let group: Gathered[] = [];
      let bytes = 0;
      let count = 0;
      for (const read of reads.filter((one) => one.primary === primary)) {
        const size = read.statements.reduce((sum, one) => sum + one.sql.length * 3 + valueBytes(one), 0);
        bytes += size;
        count += read.statements.length;
        if (
          group.length &&
          (!driver.batch || count > MAX_STATEMENTS || bytes > (driver.limits.requestBytes ?? Infinity))
        ) {
          void this.sendGroup(channel, group);
          [group, bytes, count] = [[], size, read.statements.length];
        }
        group.push(read);
      }
      if (group.length) void this.sendGroup(channel, group);
    }
  }

  private async sendGroup(channel: Channel, group: readonly Gathered[]): Promise<void> {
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
      const results = [...(await retried(channel, { ...group[0], statements, signal }))];
      for (const read of group) read.settle(results.splice(0, read.statements.length));
    } catch (error) {
      if (group.length === 1 || signal?.aborted || hasCode(error, "NETWORK", "UNAVAILABLE", "AUTHENTICATION")) {
        for (const read of group) read.settle(Promise.reject(error));
      } else {
        // One statement has failed them all. Halving finds it in far fewer round trips than one for each.
        const half = group.length >> 1;
        for (const part of [group.slice(0, half), group.slice(half)]) void this.sendGroup(channel, part);
      }
    } finally {
      for (const signal of signals) signal?.removeEventListener("abort", cancel);
      this.running--;
      this.waiting.shift()?.();
    }
  }
}

/** Sends a read with the others of its request, if it may wait for them. */
export function gathered(call: Call, read: Read): Promise<Results> {
  const { channel, plan, options } = call;
  const { driver, gatherer } = channel;
  const { statements } = read;
  // Without a batch they share no snapshot anyway, so they need not wait for each other.
  if (!driver.batch && statements.length > 1) {
    return Promise.all(statements.map((one) => gathered(call, { ...read, statements: [one] }))).then((all) =>
      all.flat(),
    );
  }
  // Raw SQL can give two columns one name.
  const alone =
    options.batch === false || read.locks || !statements.length || (plan.operation === "raw" && batchesByName(driver));
  return gatherer && !alone ? gatherer.add(call, read) : retried(channel, read);
}
