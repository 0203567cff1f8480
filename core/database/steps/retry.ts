import type { Statement } from "../../contracts/dialect.ts";
import type { Result } from "../../contracts/driver.ts";
import { hasCode } from "../../errors.ts";
import { sleep } from "../../transport/signals.ts";
import type { Channel } from "../channel.ts";
import { send } from "./send.ts";

/** Statements that write nothing, and where they may go. */
export interface Read {
  readonly statements: readonly Statement[];
  /** It must be fresh. */
  readonly primary?: boolean;
  readonly locks?: boolean;
  readonly counts?: boolean;
  readonly signal?: AbortSignal | undefined;
}

/** Waits before a further try, and at least as long as the server asked. */
export function backOff(
  { config }: Channel,
  attempt: number,
  signal: AbortSignal | undefined,
  least = 0,
): Promise<void> {
  const { delay = 50, maxDelay = 2000 } = config.retry ?? {};
  return sleep(Math.max(least, Math.min(maxDelay, delay * 2 ** attempt * (0.5 + Math.random() / 2))), signal);
}

/** Sends a read, and again after a passing failure. */
export async function retried(channel: Channel, read: Read, attempt = 0): Promise<readonly Result[]> {
  const { statements, primary, locks, signal, counts } = read;
  try {
    return await send(channel.router.forRead(primary), statements, { signal, readOnly: !locks, counts }, channel.meter);
  } catch (error) {
    return retryAfter(error, channel, read, attempt);
  }
}

/** Goes on from a try that has failed. The last one goes to the primary. */
export async function retryAfter(
  error: unknown,
  channel: Channel,
  read: Read,
  attempt: number,
): Promise<readonly Result[]> {
  const { retries = 2, maxDelay = 2000 } = channel.config.retry ?? {};
  if (!hasCode(error, "NETWORK", "UNAVAILABLE", "CONFLICT")) throw error;
  if (!(attempt < retries) || (error.retryAfter ?? 0) > maxDelay) throw error;
  await backOff(channel, attempt, read.signal, error.retryAfter);
  return retried(channel, attempt + 1 === retries ? { ...read, primary: true } : read, attempt + 1);
}
