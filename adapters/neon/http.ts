import { neon as createClient, neonConfig } from "@neondatabase/serverless";
import type { Statement } from "../../core/contracts/dialect.ts";
import type { Driver } from "../../core/contracts/driver.ts";
import { postgresFailure } from "../../core/dialects/postgres/failure.ts";
import { SelvedgeError } from "../../core/errors.ts";
import { attempt, networkFailure } from "../../core/transport/call.ts";
import { tooOld } from "../../core/transport/configuration.ts";
import { answered } from "../../core/transport/http.ts";
import { fetchFrom } from "./not-neon.ts";
import { type Answer, describe, endpoint, hostedEndpoint, type NeonOptions, toResult } from "./shared.ts";

/** The part of the function from `neon()` in `@neondatabase/serverless` that the driver uses. */
export interface NeonClient {
  /** Before version 1, the function itself takes these arguments. */
  query?(sql: string, params: unknown[], options: never): PromiseLike<unknown>;
  transaction(queries: never, options: never): Promise<unknown>;
}

const keep = (text: string) => text;
export const rawText = { getTypeParser: () => keep };

function classify(error: unknown): SelvedgeError {
  const cause = error as Error & { sourceError?: unknown };
  if (cause?.name !== "NeonDbError") return networkFailure(cause);
  const { sourceError, message } = cause;
  if (sourceError) return sourceError instanceof SelvedgeError ? sourceError : networkFailure(sourceError);
  if (message.startsWith("Neon internal error")) return networkFailure(cause);
  // No cause: the client's own text quotes the connection string.
  if (/^(Database connection string|Wrong URL scheme|Connection (string|parameter))/.test(message)) {
    return new SelvedgeError("CONFIGURATION", "The Neon client cannot use its connection string. Check its form.");
  }
  return postgresFailure(cause);
}

/**
 * The client's fetch can be set only globally, but it is read before the first await of a query. So ours is in place
 * for just that moment, when no other code can run, and it goes through the user's own.
 */
function withOwnFetch<T>(start: () => T): T {
  const theirs = neonConfig.fetchFunction;
  neonConfig.fetchFunction = async (target: string, init: RequestInit & { headers: Record<string, string> }) => {
    const url = new URL(init.headers["Neon-Connection-String"] as string);
    if (target !== hostedEndpoint(url)) return answered(await (theirs ?? fetch)(target, init));
    return answered(await (theirs ? theirs(endpoint(url), init) : fetchFrom(url, endpoint(url), init)));
  };
  try {
    return start();
  } finally {
    neonConfig.fetchFunction = theirs;
  }
}

/** Statements and batches over HTTP, through the official client. */
export function httpDriver(source: URL | NeonClient, options: NeonOptions): Driver {
  const url = source instanceof URL ? source : undefined;
  const client = (url ? createClient(url.href) : source) as NeonClient;
  // Before 0.10 the client parses values whatever it is told. That version also gave this function a third argument.
  if (!client.query && (neonConfig.defaults.fetchEndpoint as () => string).length < 3) {
    tooOld("@neondatabase/serverless", "0.10");
  }
  const send = (client.query?.bind(client) ?? client) as Required<NeonClient>["query"];
  const shape = { arrayMode: true, fullResults: true, types: rawText };
  const query = ({ sql, params }: Statement, extra?: object) =>
    send(sql, params as unknown[], { ...shape, ...extra } as never) as PromiseLike<Answer>;

  return {
    ...describe(url, options),
    execute: (statement, { signal }) =>
      attempt(
        signal,
        // A query is sent when `then` is called.
        async () => withOwnFetch(() => query(statement, signal && { fetchOptions: { signal } }).then(toResult)),
        classify,
      ),
    batch: (statements, { signal, readOnly }) =>
      attempt(
        signal,
        async () => {
          const queries = statements.map((statement) => query(statement));
          const settings = {
            ...(signal && { fetchOptions: { signal } }),
            ...(readOnly && { isolationLevel: "RepeatableRead", readOnly }),
          };
          const answers = await withOwnFetch(() => client.transaction(queries as never, settings as never));
          return (answers as Answer[]).map(toResult);
        },
        classify,
      ),
  };
}
