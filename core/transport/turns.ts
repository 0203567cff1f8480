import { SelvedgeError } from "../errors.ts";
import { abortError } from "./signals.ts";

/** Waits for the database, and gives the function that hands it on. */
export type TakeTurn = (signal: AbortSignal | undefined) => Promise<() => void>;

const PATIENCE_MS = 5000;
const queues = new WeakMap<object, TakeTurn>();

/**
 * The queue of a database in this process. Its engine is synchronous, so it cannot wait for a lock that this same thread holds,
 * and an in-memory database has one connection.
 */
export function turnsOf(client: object): TakeTurn {
  const known = queues.get(client);
  if (known) return known;
  const waiting = new Set<(error?: SelvedgeError) => void>();
  let held = false;
  let timer: ReturnType<typeof setTimeout> | undefined;

  // A transaction that awaits a call made outside itself would otherwise wait for ever.
  function giveUp() {
    timer = undefined;
    const message =
      "A transaction has held this local database for 5 seconds. Inside a transaction, query through its own handle.";
    for (const wake of waiting) wake(new SelvedgeError("CONFLICT", message));
  }

  function handOn() {
    clearTimeout(timer);
    const [next] = waiting;
    held = next !== undefined;
    next?.();
    timer = waiting.size > 0 ? setTimeout(giveUp, PATIENCE_MS) : undefined;
  }

  const take: TakeTurn = (signal) =>
    new Promise((resolve, reject) => {
      if (signal?.aborted) return reject(abortError(signal, false));
      if (!held) {
        held = true;
        return resolve(handOn);
      }
      const abort = () => wake(abortError(signal as AbortSignal, false));
      const wake = (error?: SelvedgeError) => {
        waiting.delete(wake);
        signal?.removeEventListener("abort", abort);
        if (error) reject(error);
        else resolve(handOn);
      };
      waiting.add(wake);
      signal?.addEventListener("abort", abort);
      timer ??= setTimeout(giveUp, PATIENCE_MS);
    });
  queues.set(client, take);
  return take;
}
