import { SelvedgeError } from "../errors.ts";
import { abortError, race } from "./signals.ts";

/** The error for a call that did not get through, or whose answer cannot be read. */
export function networkFailure(
  cause: unknown,
  code: string | undefined = (cause as { cause?: { code?: string } } | undefined)?.cause?.code,
): SelvedgeError {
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
  if (signal?.aborted) return Promise.reject(abortError(signal, false));
  const classified = async () => {
    try {
      return await run();
    } catch (error) {
      throw error instanceof SelvedgeError ? error : classify(error);
    }
  };
  return race(classified(), signal);
}
