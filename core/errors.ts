/** What went wrong. Codes are stable; messages may be reworded. */
export type ErrorCode =
  // The database refused.
  | "UNIQUE_VIOLATION"
  | "FOREIGN_KEY_VIOLATION"
  | "NOT_NULL_VIOLATION"
  | "CHECK_VIOLATION"
  | "CONFLICT"
  | "TRANSACTION_CLOSED"
  | "DATABASE_ERROR"
  // The call did not get through, or not back.
  | "TIMEOUT"
  | "ABORTED"
  | "NETWORK"
  | "UNAVAILABLE"
  | "AUTHENTICATION"
  // Selvedge refused.
  | "CONFIGURATION"
  | "INVALID_SCHEMA"
  | "INVALID_QUERY"
  | "INVALID_VALUE"
  | "INVALID_CURSOR"
  | "INVALID_TEMPLATE"
  | "UNSUPPORTED"
  | "LIMIT_EXCEEDED"
  | "FILTER_VIOLATION"
  | "HANDLE_CLOSED"
  // The answer was not the one required.
  | "DECODE_FAILED"
  | "NOT_FOUND"
  | "TOO_MANY_ROWS"
  | "ROW_COUNT_MISMATCH"
  | "VERSION_CONFLICT"
  // Migrations.
  | "INVALID_MIGRATION"
  | "MIGRATION_FAILED"
  | "MIGRATION_CONFLICT"
  | "DESTRUCTIVE_CHANGE"
  | "SCHEMA_DRIFT"
  | "MIGRATION_MISMATCH"
  | "MIGRATION_INTERRUPTED"
  | "MIGRATION_LOCKED"
  // The container.
  | "INVALID_CONTAINER"
  | "SERVICE_FAILED"
  | "SCOPE_CLOSED";

/** What an error can carry besides its code and message. */
export interface ErrorDetails {
  /** The error underneath. A database's own error can quote values, so log it with care. */
  cause?: unknown;
  table?: string | undefined;
  column?: string | undefined;
  constraint?: string | undefined;
  /** The position in its batch of the statement that failed, where it is known. */
  statementIndex?: number | undefined;
  /** Milliseconds that the server asked callers to wait. */
  retryAfter?: number | undefined;
  /** True when a write that failed may have been applied all the same: no answer came back, or it is `committed`. */
  outcomeUnknown?: boolean | undefined;
  /** True when the write was applied, and only its answer could not be read. */
  committed?: boolean | undefined;
}

/**
 * Every error that Selvedge throws. Its message holds no bound value and no secret.
 *
 * @example
 * try {
 *   await db.insert(users).values({ email: "a@example.com" });
 * } catch (error) {
 *   if (!(error instanceof SelvedgeError) || error.code !== "UNIQUE_VIOLATION") throw error;
 * }
 */
export class SelvedgeError extends Error {
  override readonly name: string = "SelvedgeError";
  declare readonly code: ErrorCode;
  declare readonly table?: string;
  declare readonly column?: string;
  declare readonly constraint?: string;
  declare readonly statementIndex?: number;
  declare readonly retryAfter?: number;
  declare readonly outcomeUnknown?: boolean;
  declare readonly committed?: boolean;

  constructor(code: ErrorCode, message: string, { cause, ...details }: ErrorDetails = {}) {
    super(message, cause === undefined ? undefined : { cause });
    Object.assign(this, { code }, details);
  }
}

export function fail(code: ErrorCode, message: string, details?: ErrorDetails): never {
  throw new SelvedgeError(code, message, details);
}

/** A copy with more details, since one error can reach several callers. */
export const amend = (error: SelvedgeError, details: ErrorDetails, message: string = error.message): SelvedgeError =>
  new SelvedgeError(error.code, message, { ...error, cause: error.cause, ...details });

export const hasCode = (error: unknown, ...codes: readonly ErrorCode[]): error is SelvedgeError =>
  error instanceof SelvedgeError && codes.includes(error.code);
