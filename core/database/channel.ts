import type { Driver } from "../contracts/driver.ts";
import type { Plan } from "../contracts/plan.ts";
import { SelvedgeError } from "../errors.ts";
import type { QueryOptions } from "../query/query.ts";
import type { Hook, Metadata } from "./hooks.ts";
import type { Meter } from "./meter.ts";
import type { DatabaseOptions } from "./options.ts";
import type { Router } from "./router.ts";
import type { ReadGatherer } from "./steps/gather.ts";
import type { QueryOrder } from "./steps/order.ts";

/** What the queries of one database or request handle share on their way to the driver. */
export interface Channel {
  readonly driver: Driver;
  readonly config: DatabaseOptions;
  readonly hooks: readonly Hook[];
  readonly metadata: Metadata;
  readonly signal?: AbortSignal | undefined;
  readonly timeout: number | undefined;
  readonly router: Router;
  /** The request's own connections, where the driver cannot share them. */
  readonly own?: Pick<Driver, "begin" | "close"> | undefined;
  /** Only a request handle has these three. */
  readonly order?: QueryOrder;
  readonly gatherer?: ReadGatherer;
  readonly meter?: Meter;
  closing?: Promise<void>;
}

/** One query on that way. */
export interface Call<R = unknown> {
  readonly channel: Channel;
  readonly plan: Plan<R>;
  readonly options: QueryOptions;
  /** Stands for the handle's signal, the query's and the timeout. */
  readonly signal: AbortSignal | undefined;
}

/** Whether to ask for row counts where they cost something, as `CallOptions.counts` says. */
export const wantsCounts = (channel: Channel, plan: Plan): boolean =>
  plan.parts?.every((part) => wantsCounts(channel, part)) ??
  (plan.operation !== "raw" && !!(channel.meter || channel.hooks.length));

export const closedError = ({ order }: Channel): SelvedgeError =>
  new SelvedgeError(
    "HANDLE_CLOSED",
    order
      ? "This request handle was disposed. Await queries before the request ends, or defer them."
      : "This database was closed. Make a new one with database().",
  );

export function checkOpen(channel: Channel): void {
  if (channel.closing) throw closedError(channel);
}
