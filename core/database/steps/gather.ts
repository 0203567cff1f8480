import { valueBytes } from "../../compile/limits.ts";
import type { Statement } from "../../contracts/dialect.ts";
import type { Result } from "../../contracts/driver.ts";
import { hasCode } from "../../errors.ts";
import { race } from "../../transport/signals.ts";
import { batchesByName } from "../abilities.ts";
import type { Call, Channel } from "../channel.ts";
import { type Read, retried } from "./retry.ts";

/** Turns of the microtask queue without a new read after which the gathered ones are sent. */
const QUIET_TURNS = 32;
const MAX_STATEMENTS = 100;
/** A Worker may wait on six connections at once. */
const MAX_CONCURRENT = 6;

const SETTLED = /* @__PURE__ */ Promise.resolve();

type Results = readonly Result[];
/** One caller's read. */
interface Asked extends Read {
  /** It is never answered by another one's reply. */
  readonly volatile: boolean | undefined;
  readonly settle: (results: Promise<Results>) => void;
}

/** Statements to send once, for all who want them. */
interface Gathered extends Read {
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

/** Makes one of identical reads, and has each caller wait for it under their own signal. */
function merge({ config, driver }: Channel, asked: readonly Asked[]): Gathered[] {
  const reads = new Map<unknown, Gathered>();
  for (const one of asked) {
    const primary = !!(one.primary && (config.replicas?.length || driver.session));
    const key = one.volatile ? one : primary + identify(one.statements);
    let read = reads.get(key);
    if (!read) {
      let settle!: Gathered["settle"];
      const answer = new Promise<Results>((resolve) => {
        settle = resolve;
      });
      read = { ...one, primary, signals: [], answer, settle };
      reads.set(key, read);
    }
    read.signals.push(one.signal);
    one.settle(race(read.answer, one.signal));
  }
  return [...reads.values()];
}

/** Gathers the reads of one request that start together, and sends them in as few round trips as it can. */
export class ReadGatherer {
  private asked: Asked[] = [];
  private quietTurns = 0;
  private running = 0;
  private readonly waiting: (() => void)[] = [];

  add({ channel, plan }: Call, read: Read): Promise<Results> {
    this.quietTurns = 0;
    return new Promise((settle) => {
      if (this.asked.push({ ...read, volatile: plan.volatile, settle }) === 1) void this.flushWhenQuiet(channel);
    });
  }

  private release(): void {
    this.running--;
    this.waiting.shift()?.();
  }

  private async flushWhenQuiet(channel: Channel): Promise<void> {
    const { driver } = channel;
    do await SETTLED;
    while (++this.quietTurns < QUIET_TURNS);
    const { asked } = this;
    this.asked = [];
    if (asked.length === 1 && this.running < MAX_CONCURRENT) {
      // Most reads are alone, and have nothing to be merged, grouped or raced with.
      const answer = retried(channel, asked[0] as Asked);
      const release = (): void => this.release();
      this.running++;
      answer.then(release, release);
      return asked[0]?.settle(answer);
    }
    const reads = merge(channel, asked);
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
      for (const signal of controller ? signals : []) signal?.removeEventListener("abort", cancel);
      this.release();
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
