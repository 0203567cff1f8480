import { fail, SelvedgeError } from "../errors.ts";

/** One limit for a whole operation, besides the timeouts of its steps. */
export interface Limit {
  /** Milliseconds. Default: none. */
  timeout?: number | undefined;
  /** Ends the operation at once. */
  signal?: AbortSignal | undefined;
}

export function checkLimit({ timeout = Infinity }: Limit): void {
  if (!(timeout > 0)) fail("CONFIGURATION", "timeout must be a number of milliseconds above 0.");
}

/** Calls `expire` when `share` of the timeout has passed, and when the signal fires. Returns what cancels both. */
export function onLimit(
  { timeout = Infinity, signal }: Limit,
  subject: string,
  share: number,
  expire: (error: SelvedgeError) => void,
): () => void {
  const late = () => expire(new SelvedgeError("TIMEOUT", `${subject} has only ${timeout} ms. Raise its timeout.`));
  const aborted = () =>
    expire(new SelvedgeError("ABORTED", `${subject} was cut short by its signal.`, { cause: signal?.reason }));
  const timer = timeout * share < 2 ** 31 ? setTimeout(late, timeout * share) : undefined;
  if (signal?.aborted) aborted();
  signal?.addEventListener("abort", aborted);
  return () => {
    clearTimeout(timer);
    signal?.removeEventListener("abort", aborted);
  };
}
