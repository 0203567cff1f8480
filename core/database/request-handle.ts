/// <reference lib="esnext.disposable" preserve="true" />

import type { Driver, RowCounts } from "../contracts/driver.ts";
import { closedError } from "./channel.ts";
import type { Meter } from "./meter.ts";

import { RootHandle } from "./root-handle.ts";
import type { QueryOrder } from "./steps/order.ts";

/** What a request has cost so far. */
export interface RequestStats extends Partial<RowCounts> {
  /** A batch counts as one. */
  readonly queries: number;
  readonly roundTrips: number;
  /** Milliseconds during which at least one round trip was under way. */
  readonly duration: number;
}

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
  /** What the request has cost so far. */
  get stats(): RequestStats {
    const { queries, roundTrips, duration, rows } = this.channel.meter as Meter;
    return { queries, roundTrips, duration, ...rows };
  }

  /** On D1, how far this request has read or written. Pass it to the same client's next request. */
  get bookmark(): string | undefined {
    return this.channel.router.bookmark?.();
  }

  /** `stats` as the value of a Server-Timing header. */
  serverTiming(): string {
    const { queries, roundTrips, duration, rowsRead, rowsWritten } = this.stats;
    const rows = rowsRead === undefined ? "" : ` rows-read=${rowsRead} rows-written=${rowsWritten}`;
    return `db;dur=${duration.toFixed(1)};desc="queries=${queries} round-trips=${roundTrips}${rows}"`;
  }

  /** Waits for the queries under way, rolls back open transactions, and refuses further use. */
  close(): Promise<void> {
    const { channel } = this;
    if (!channel.closing) {
      const ended = (channel.order as QueryOrder).end(() => closedError(channel));
      channel.closing = channel.own ? ended.finally(channel.own.close) : ended;
    }
    return channel.closing;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
