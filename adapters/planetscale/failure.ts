import { mysqlFailure } from "../../core/dialects/mysql/failure.ts";
import type { SelvedgeError } from "../../core/errors.ts";
import { networkFailure } from "../../core/transport/call.ts";
import { refusal } from "../../core/transport/refusal.ts";

type ClientError = Error & { body?: { code?: string } };

/** The gRPC code of Vitess's error, in lower case and without underscores. */
function vitessCode(error: unknown): string {
  const { body, message } = (error ?? {}) as ClientError;
  return (/^[^'"]*?code = (\w+)/.exec(message)?.[1] ?? `${body?.code}`).replaceAll("_", "").toLowerCase();
}

/** Classifies what `@planetscale/database` throws. */
export function planetscaleFailure(error: unknown): SelvedgeError {
  const cause = error as ClientError;
  if (cause?.name !== "DatabaseError") return networkFailure(cause);
  const code = vitessCode(cause);
  // What comes before any quotation is Vitess's own wording.
  const [words = ""] = cause.message.split(/['"]/, 1);
  if (/transaction \d+:? (ended|not found|was )|transaction rolled back/i.test(words)) {
    return refusal("TRANSACTION_CLOSED", { cause }, "the server ended it");
  }
  if (/row count exceeded|larger than max|too large/i.test(words)) return refusal("LIMIT_EXCEEDED", { cause });
  const known = mysqlFailure(cause);
  if (known && known.code !== "DATABASE_ERROR") return known;
  if (code === "unauthenticated") return refusal("AUTHENTICATION", { cause });
  if (code === "deadlineexceeded" || code === "canceled") return refusal("TIMEOUT", { cause });
  if (code === "unavailable" || (code === "resourceexhausted" && !known)) return refusal("UNAVAILABLE", { cause });
  const note =
    /syntax error at position \d+|VT\d{5}(: unsupported: [a-z ]+)?|table \w+ not found|direct DDL is disabled/i;
  return known ?? refusal("DATABASE_ERROR", { cause }, note.exec(words)?.[0]);
}

/** MySQL ends a transaction at a deadlock, and Vitess at these two codes; the session then goes on in autocommit. */
export const survives = ({ code, cause }: SelvedgeError): boolean =>
  /_VIOLATION|^INVALID_|UNSUPPORTED|DATABASE_ERROR/.test(code) &&
  !/^(aborted|resourceexhausted)$/.test(vitessCode(cause));
