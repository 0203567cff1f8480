import { fail, SelvedgeError } from "../errors.ts";

export const abortError = ({ reason }: AbortSignal, outcomeUnknown?: boolean): SelvedgeError =>
  reason?.name === "TimeoutError"
    ? new SelvedgeError("TIMEOUT", "The query ran out of time. Raise its timeout, or make it cheaper.", {
        outcomeUnknown,
      })
    : new SelvedgeError("ABORTED", "The query was cancelled by its signal.", { cause: reason, outcomeUnknown });

/** A promise that already gives up when this signal fires. */
type Raced<T> = Promise<T> & { racedWith?: AbortSignal };

/** Stops waiting when the signal fires, also for a transport that cannot be cancelled. */
export function race<T>(work: Raced<T>, signal: AbortSignal | undefined, outcomeUnknown?: boolean): Promise<T> {
  // A listener is dear in workerd, so a driver's own is not doubled.
  if (!signal || work.racedWith === signal) return work;
  const raced: Raced<T> = new Promise((resolve, reject) => {
    const abort = (): void => reject(abortError(signal, outcomeUnknown));
    if (signal.aborted) abort();
    signal.addEventListener("abort", abort);
    const forget = (): void => signal.removeEventListener("abort", abort);
    work.then(resolve, reject).then(forget);
  });
  raced.racedWith = signal;
  return raced;
}

/** Runs `work` with one signal that stands for the given ones and the timeout. */
export function withSignal<T>(
  first: AbortSignal | undefined,
  second: AbortSignal | undefined,
  timeout: number | undefined,
  work: (signal: AbortSignal | undefined) => Promise<T>,
): Promise<T> {
  if (!((timeout ?? 0) >= 0)) fail("CONFIGURATION", "A timeout is a number of milliseconds, 0 or more.");
  const timed = timeout !== undefined && timeout < 2 ** 31;
  if (!timed && !(first && second)) return work(first ?? second);
  const controller = new AbortController();
  const timer = timed
    ? setTimeout(() => controller.abort(new DOMException("Timed out", "TimeoutError")), timeout)
    : undefined;
  // Not AbortSignal.any, whose signals a long-lived source keeps alive.
  const forward = (): void => controller.abort((first?.aborted ? first : second)?.reason);
  for (const signal of [first, second]) {
    if (signal?.aborted) forward();
    signal?.addEventListener("abort", forward);
  }
  return (async () => work(controller.signal))().finally(() => {
    clearTimeout(timer);
    for (const signal of [first, second]) signal?.removeEventListener("abort", forward);
  });
}

export const sleep = (milliseconds: number, signal: AbortSignal | undefined): Promise<void> => {
  let timer: ReturnType<typeof setTimeout>;
  const wait = new Promise<void>((resolve) => {
    timer = setTimeout(resolve, milliseconds);
  });
  return race(wait, signal, false).finally(() => clearTimeout(timer));
};
