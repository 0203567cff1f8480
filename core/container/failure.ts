import { SelvedgeError } from "../errors.ts";

/** Only our own messages are known to hold no secret. */
export const describeCause = (cause: unknown): string =>
  cause instanceof SelvedgeError ? cause.message : "See this error's cause.";

/**
 * A service could not be created. `chain` leads from the service asked for to the one that failed, and `cause` is
 * what that one threw.
 *
 * @example
 * if (error instanceof ServiceError) console.error(error.chain.at(-1), error.cause);
 */
export class ServiceError extends SelvedgeError {
  declare readonly chain: readonly string[];

  constructor(name: string, error: unknown) {
    const inner = error instanceof ServiceError ? error : { chain: [], cause: error };
    const chain = [name, ...inner.chain];
    super("SERVICE_FAILED", `Could not create ${chain.join(" → ")}. ${describeCause(inner.cause)}`, {
      cause: inner.cause,
    });
    this.chain = chain;
  }
}

/** A Workflow retries every error but this one, so it must not be wrapped in another. */
export const isFinal = (error: unknown): boolean => (error as Error | undefined)?.name === "NonRetryableError";

export const creationError = (name: string, error: unknown): unknown =>
  isFinal(error) ? error : new ServiceError(name, error);
