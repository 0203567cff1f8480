import { sqliteFailure } from "../../core/dialects/sqlite/failure.ts";
import { SelvedgeError } from "../../core/errors.ts";
import { networkFailure } from "../../core/transport/call.ts";
import { statusFailure } from "../../core/transport/http.ts";
import { refusal } from "../../core/transport/refusal.ts";

type ClientError = Error & { code?: string; statementIndex?: number; cause?: { status?: number } };

const PRIMARY_CODES: readonly [RegExp, string][] = [
  [/^Transaction timed.out/, "TRANSACTION_TIMEOUT"],
  [/^Server can.{1,3} handle additional transactions/, "TRANSACTION_BUSY"],
  [/^(The total response size exceeds|Response is too large)/, "RESPONSE_TOO_LARGE"],
];

/** A replica passes a write on to the primary, and gives all of its errors one code. This gives them their own back. */
function asThePrimarySaid({ code = "", message }: ClientError): { code: string; message: string } {
  if (code !== "PROXY_ERROR") return { code, message };
  const said = message
    .replace(/^(PROXY_ERROR: |error executing a request on the primary: )+/, "")
    // The primary quotes the whole of a statement that it cannot prepare.
    .replace(/ in .* at offset \d+$/s, "");
  return { code: PRIMARY_CODES.find(([pattern]) => pattern.test(said))?.[1] ?? code, message: said };
}

/** Classifies what `@libsql/client` throws. */
export function libsqlFailure(error: unknown, inTransaction = false): SelvedgeError {
  if (error instanceof SelvedgeError) return error;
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

  const { statementIndex } = cause;
  const { code, message } = asThePrimarySaid(cause);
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
  if (/^(RESPONSE|SQL|SQL_STORE)_TOO_LARGE/.test(code)) {
    // A write has run by the time its answer proves too large.
    const outcomeUnknown = code === "RESPONSE_TOO_LARGE" && !inTransaction ? true : undefined;
    return refusal("LIMIT_EXCEEDED", { cause, statementIndex, outcomeUnknown });
  }
  if (code === "TRANSACTION_BUSY") return refusal("CONFLICT", { cause, statementIndex });
  if (code === "SQL_MANY_STATEMENTS")
    return refusal("DATABASE_ERROR", { cause, statementIndex }, "one statement at a time");
  if (code === "SQL_PARSE_ERROR") {
    const [note, remedy] = /parsed: unsupported statement/.test(message)
      ? ["unsupported statement", "A libSQL server runs no analyze or vacuum, few pragmas, and nothing temporary."]
      : /around L\d+:\d+: `order`/i.test(message)
        ? ["syntax error at `order`", "A libSQL server takes no order by inside an aggregate. Order a subquery."]
        : ["syntax error"];
    return refusal("DATABASE_ERROR", { cause, statementIndex }, note, remedy);
  }
  // A ready client drops the status of an HTTP error that has a JSON message.
  if (/^(UNKNOWN|INTERNAL_ERROR)$/.test(code) && !/SQL/.test(message)) return refusal("UNAVAILABLE", { cause });
  return sqliteFailure(cause, statementIndex, message);
}
