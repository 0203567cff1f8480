import type { Driver, Result } from "../../core/contracts/driver.ts";
import { postgres } from "../../core/dialects/postgres/dialect.ts";
import { fail } from "../../core/errors.ts";
import { isLoopback, parseUrl } from "../../core/transport/configuration.ts";

/** Where a Neon database is. */
export interface NeonConfig {
  /** The connection string, `postgres://user:password@host/database`. */
  readonly url: string | undefined;
}

/** Options of `neon`. */
export interface NeonOptions {
  /** Tells this database from others in cache keys. By default it comes from the URL; a ready client has none. */
  readonly identity?: string | undefined;
}

/** One statement's answer, over HTTP or a WebSocket. */
export interface Answer {
  fields: { name: string }[];
  rows: unknown[][];
  rowCount: number | null;
}

export function connectionUrl(source: string | NeonConfig | undefined): URL {
  const example = "postgres://user:password@host/database";
  const url = parseUrl("neon", typeof source === "string" ? source : source?.url, /^postgres(ql)?:$/, example);
  const missing = !url.username
    ? "user"
    : !url.pathname[1]
      ? "database"
      : !url.password && !isLoopback(url) && "password";
  if (missing) fail("CONFIGURATION", `neon() needs a ${missing} in its url, as in ${example}.`);
  return url;
}

export const hostedEndpoint = (url: URL): string => `https://${url.hostname.replace(/^[^.]+\./, "api.")}/sql`;
export const endpoint = (url: URL): string => (isLoopback(url) ? `http://${url.host}/sql` : hostedEndpoint(url));

export const toResult = ({ fields, rows, rowCount }: Answer): Result => ({
  columns: fields.map((field) => field.name),
  rows,
  rowCount: rowCount ?? 0,
});

export const describe = (url: URL | undefined, options: NeonOptions): Omit<Driver, "execute"> => ({
  name: "neon",
  dialect: postgres,
  // The role and `options` (a search path, an endpoint) both change what a query sees.
  identity:
    options.identity ??
    (url &&
      `neon:${url.username}@${url.host}${url.pathname}${url.searchParams.getAll("options").map((text) => `?${text}`)}`),
  // Postgres takes 65,535 values, but Neon's HTTP proxy counts them in a signed 16-bit integer.
  limits: { parameters: 32_767, requestBytes: 64 * 1024 * 1024, columns: 1664, functionArguments: 100 },
});
