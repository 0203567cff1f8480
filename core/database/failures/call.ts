import { SelvedgeError } from "../../errors.ts";

/** The error for a signal that fired. A call that was never sent is known to have changed nothing. */
export function abortFailure({ reason }: AbortSignal, sent: boolean): SelvedgeError {
  const details = sent ? { cause: reason } : { cause: reason, outcomeUnknown: false };
  return reason?.name === "TimeoutError"
    ? new SelvedgeError("TIMEOUT", "The database did not answer in time. Allow longer, or ask for less.", details)
    : new SelvedgeError("ABORTED", "The database call was cancelled by its signal.", details);
}

/** The error for a call that did not get through, or whose answer cannot be read. */
export function networkFailure(cause: unknown): SelvedgeError {
  const code = (cause as { cause?: { code?: string } } | undefined)?.cause?.code;
  return /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN)$/.test(`${code}`)
    ? new SelvedgeError("NETWORK", `Could not reach the database (${code}). Check its URL, and that it is running.`, {
        cause,
        outcomeUnknown: false,
      })
    : new SelvedgeError(
        "NETWORK",
        "The connection to the database failed, or its answer was unreadable. A read can be tried again.",
        { cause },
      );
}

/** Makes one call: not at all if the signal has fired, for no longer than it allows, and with classified errors. */
export function attempt<T>(
  signal: AbortSignal | undefined,
  run: () => Promise<T>,
  classify: (error: unknown) => SelvedgeError = networkFailure,
): Promise<T> {
  if (signal?.aborted) return Promise.reject(abortFailure(signal, false));
  return new Promise<T>((resolve, reject) => {
    const abort = () => reject(abortFailure(signal as AbortSignal, true));
    signal?.addEventListener("abort", abort);
    (async () => {
      try {
        resolve(await run());
      } catch (error) {
        reject(error instanceof SelvedgeError ? error : classify(error));
      }
      signal?.removeEventListener("abort", abort);
    })();
  });
}
