import { sqliteFailure } from "../../core/dialects/sqlite/failure.ts";
import { SelvedgeError } from "../../core/errors.ts";
import { networkFailure } from "../../core/transport/call.ts";
import { statusFailure } from "../../core/transport/http.ts";
import { refusal } from "../../core/transport/refusal.ts";

type ClientError = Error & { code?: string; statementIndex?: number; cause?: { status?: number } };

/** Classifies what `@libsql/client` throws. */
export function libsqlFailure(error: unknown, inTransaction = false): SelvedgeError {
  const cause = error as ClientError;
  if (cause instanceof RangeError) {
    return cause.message.startsWith("Received integer")
      ? new SelvedgeError(
          "DECODE_FAILED",
          'The statement ran, but this libSQL client cannot return an integer past 2^53. Create it with intMode: "bigint".',
          { cause },
        )
      : new SelvedgeError("INVALID_VALUE", "libSQL binds only finite numbers and 64-bit integers.", { cause });
  }
  if (!/^Libsql/.test(cause?.name)) return networkFailure(cause);

  const { code = "", message, statementIndex } = cause;
  const status = cause.cause?.status;
  if (code === "CLIENT_CLOSED" || /Client (is|was manually) closed/.test(message)) {
    return new SelvedgeError("CONFIGURATION", "The libSQL client is closed. Make a new one.", { cause });
  }
  if (code === "TRANSACTION_ACTIVE") return refusal("CONFLICT", { cause }, "it holds the client's only connection");
  if (
    /^(TRANSACTION_(CLOSED|TIMEOUT)|STREAM_|BATON_)/.test(code) ||
    (status === 400 && /baton|stream/i.test(message))
  ) {
    return inTransaction
      ? refusal("TRANSACTION_CLOSED", { cause }, "the server ended it")
      : refusal("UNAVAILABLE", { cause }, "the server ended the stream");
  }
  if (code.startsWith("AUTH_") || (status === 400 && /jwt|unauthorized/i.test(message)))
    return refusal("AUTHENTICATION", {});
  if (status) return statusFailure(status, status === 401 || status === 403 ? undefined : cause);
  if (code.startsWith("HRANA_")) return networkFailure(cause);
  if (/^(RESPONSE|SQL)_TOO_LARGE/.test(code)) {
    // A write has run by the time its answer proves too large.
    const outcomeUnknown = code === "RESPONSE_TOO_LARGE" && !inTransaction ? true : undefined;
    return refusal("LIMIT_EXCEEDED", { cause, statementIndex, outcomeUnknown });
  }
  if (code === "TRANSACTION_BUSY") return refusal("CONFLICT", { cause, statementIndex });
  if (code === "SQL_MANY_STATEMENTS")
    return refusal("DATABASE_ERROR", { cause, statementIndex }, "one statement at a time");
  if (code === "SQL_PARSE_ERROR") return refusal("DATABASE_ERROR", { cause, statementIndex }, "syntax error");
  // A ready client drops the status of an HTTP error that has a JSON message.
  if (/^(UNKNOWN|INTERNAL_ERROR)$/.test(code) && !/SQL/.test(message)) return refusal("UNAVAILABLE", { cause });
  return sqliteFailure(cause, statementIndex);
}
