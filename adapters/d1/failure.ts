import { sqliteFailure } from "../../core/dialects/sqlite/failure.ts";
import { SelvedgeError } from "../../core/errors.ts";
import { networkFailure } from "../../core/transport/call.ts";
import { refusal } from "../../core/transport/refusal.ts";

/** D1's errors have no code, so both SQLite's and the service's own are known by their text. */
export function d1Failure(error: unknown): SelvedgeError {
  const cause = error instanceof Error ? error : new Error(String(error));
  const { message } = cause;
  if (/SQLITE_[A-Z]+/.test(message)) return sqliteFailure(cause);
  if (message.startsWith("D1_TYPE_ERROR")) {
    return new SelvedgeError("INVALID_VALUE", "D1 binds only numbers, strings, bytes and null.", { cause });
  }
  if (/overloaded|too many requests/i.test(message)) return refusal("UNAVAILABLE", { cause }, "D1 is overloaded");
  if (/exceeded timeout|CPU time limit/i.test(message)) return refusal("TIMEOUT", { cause });
  if (
    /too many (API requests|subrequests)|maximum DB size|storage limit|daily row|memory limit|too large|limited to/i.test(
      message,
    )
  ) {
    // A database that is reset may have committed first.
    const outcomeUnknown = /\breset\b/.test(message) || undefined;
    return refusal("LIMIT_EXCEEDED", { cause, outcomeUnknown }, "a limit of D1 or of the Worker was reached");
  }
  if (/reset|transient|internal error|replica disconnected/i.test(message)) return refusal("UNAVAILABLE", { cause });
  if (/SQL BEGIN TRANSACTION or SAVEPOINT/.test(message)) {
    return new SelvedgeError("UNSUPPORTED", "D1 has no interactive transactions. Use a batch.", { cause });
  }
  return !message.startsWith("D1_") || /network connection|disconnected|failed to parse body/i.test(message)
    ? networkFailure(cause)
    : sqliteFailure(cause);
}
