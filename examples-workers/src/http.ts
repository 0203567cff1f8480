import { sValidator } from "@hono/standard-validator";
import type { Context } from "hono";
import { HTTPException } from "hono/http-exception";
import type { ContentfulStatusCode } from "hono/utils/http-status";
import { type ErrorCode, type RowValidator, SelvedgeError } from "selvedge";

/** Middleware that checks a JSON body against a table's columns. */
export const body = <Valid>(validator: RowValidator<Valid>) =>
  sValidator("json", validator, (result, c) => {
    if (!result.success) return c.json({ error: "The body is not valid.", issues: result.error }, 422);
  });

export function notFound(): never {
  throw new HTTPException(404, { message: "Not found." });
}

const busy = [503, "The database did not answer. Try again."] as const;
const answers: Partial<Record<ErrorCode, readonly [ContentfulStatusCode, string]>> = {
  INVALID_CURSOR: [400, "The cursor is not one that this list gave out."],
  NOT_FOUND: [404, "Not found."],
  UNIQUE_VIOLATION: [409, "That already exists."],
  FOREIGN_KEY_VIOLATION: [409, "Other records depend on this one."],
  CHECK_VIOLATION: [422, "A value is out of range."],
  CONFLICT: busy,
  NETWORK: busy,
  TIMEOUT: busy,
  UNAVAILABLE: busy,
};

export function onError(error: Error, c: Context): Response {
  if (error instanceof HTTPException) {
    if (error.status === 401) c.header("WWW-Authenticate", "Bearer");
    return c.json({ error: error.message }, error.status);
  }
  // A service that could not be made, such as the user, has the database's error as its cause.
  const reason = error instanceof SelvedgeError && error.code === "SERVICE_FAILED" ? error.cause : error;
  const known = reason instanceof SelvedgeError ? reason : undefined;
  const [status, message] = (known && answers[known.code]) ?? [500, "Something went wrong."];
  // The stack leaves out the cause, in which a database can quote values.
  if (status >= 500) console.error(error.stack);
  return c.json({ error: message, constraint: known?.constraint, outcomeUnknown: known?.outcomeUnknown }, status);
}
