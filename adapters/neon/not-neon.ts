// A plain Postgres server has no HTTP endpoint, which would look like a failing network.

import { SelvedgeError } from "../../core/errors.ts";
import { isLoopback } from "../../core/transport/configuration.ts";

type FetchError = { cause?: { code?: string } } | undefined;

const notNeon = (cause?: unknown): SelvedgeError =>
  new SelvedgeError(
    "CONFIGURATION",
    "This url does not lead to Neon's proxy. For a plain Postgres server, use selvedge/pg.",
    { cause },
  );

/** Keeps the password from going to a host that is known to be another's. */
export function refuseForeignHost(url: URL): void {
  if (
    !isLoopback(url) &&
    /(amazonaws\.com|supabase\.com?|psdb\.cloud|hyperdrive\.local|\.\d+|\])$/.test(url.hostname)
  ) {
    throw notNeon();
  }
}

/** Throws the failure of a connection, or what lies behind it. */
export async function explainFailure(url: URL, failure: unknown): Promise<never> {
  const codeOf = (error: unknown) => (error as FetchError)?.cause?.code;
  // An HTTP server answers the opening of TLS with an error of its own. Postgres hangs up.
  const hangsUp = () =>
    fetch(`https://${url.host}`, { signal: AbortSignal.timeout(1000) }).then(
      () => false,
      (error) => codeOf(error) === "ECONNRESET",
    );
  const plain = isLoopback(url)
    ? (failure as Error)?.name !== "AbortError" && (await hangsUp())
    : codeOf(failure) === "ENOTFOUND" && !url.hostname.endsWith(".neon.tech");
  throw plain ? notNeon(failure) : failure;
}

/** `fetch`, to the endpoint that belongs to a connection string. */
export function fetchFrom(url: URL, target: string, init: RequestInit): Promise<Response> {
  refuseForeignHost(url);
  return fetch(target, init).catch((failure) => explainFailure(url, failure));
}
