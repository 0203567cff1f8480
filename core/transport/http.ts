import { SelvedgeError } from "../errors.ts";
import { refusal } from "./refusal.ts";

/** The error for an HTTP status that is not an answer to the SQL. */
export function statusFailure(status: number, cause: unknown, retryHeader?: string | null): SelvedgeError {
  const note = `HTTP ${status}`;
  if (status === 401 || status === 403) return refusal("AUTHENTICATION", { cause }, note);
  if (status === 413) return refusal("LIMIT_EXCEEDED", { cause }, note);
  // The statement ran, and it is its answer that was too large.
  if (status === 507) return refusal("LIMIT_EXCEEDED", { cause, outcomeUnknown: true }, note);
  if (status === 408 || status === 429 || status >= 500) {
    const wait = retryHeader
      ? /^\d+$/.test(retryHeader)
        ? +retryHeader * 1000
        : Date.parse(retryHeader) - Date.now()
      : NaN;
    const retryAfter = Number.isNaN(wait) ? undefined : Math.max(0, wait);
    return refusal("UNAVAILABLE", { cause, retryAfter, outcomeUnknown: status === 429 ? false : undefined }, note);
  }
  return new SelvedgeError("CONFIGURATION", `The server did not take the request (${note}). Check the database URL.`, {
    cause,
  });
}

/** Passes on a success, or a 400, which carries the database's own error. The clients would lose the rest's headers. */
export async function answered(response: Response): Promise<Response> {
  const { ok, status, headers } = response;
  if (ok || status === 400) return response;
  const body = await response.text().catch(() => "");
  // A gateway that rejects credentials may quote them.
  const text = status === 401 || status === 403 ? "" : `: ${body.slice(0, 1000)}`;
  throw statusFailure(status, new Error(`HTTP ${status}${text}`), headers.get("retry-after"));
}
