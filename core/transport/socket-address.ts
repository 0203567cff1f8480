import { SelvedgeError } from "../errors.ts";
import { networkFailure } from "./call.ts";
import { parseUrl } from "./configuration.ts";

/** Where a database server is: its URL, or Cloudflare's `Hyperdrive` binding. */
export type ServerConfig = string | { readonly url: string | undefined } | { readonly connectionString: string };

/** Options of the drivers that connect over a socket. */
export interface ServerOptions {
  /** Tells this database from others in cache keys. By default it comes from the URL; Hyperdrive has none. */
  readonly identity?: string | undefined;
  /** How many connections may be open at once. Default: 10, and in a Worker 5 for each request handle. */
  readonly maxConnections?: number | undefined;
  /** Turns TLS on, with these options of `tls.connect`, such as `{ ca }`. */
  readonly ssl?: object | undefined;
  /** Gives the password for each new connection, in place of the URL's. For tokens that expire. */
  readonly password?: (() => string | Promise<string>) | undefined;
}

export interface ServerAddress {
  readonly hyperdrive: boolean;
  readonly identity: string | undefined;
  /** A copy, for one connection. */
  url(): Promise<URL>;
}

export function serverAddress(
  driver: string,
  source: ServerConfig | undefined,
  options: ServerOptions,
  [schemes, example]: [RegExp, string],
): ServerAddress {
  const parse = (text: unknown) => parseUrl(driver, text, schemes, example);
  // A binding cannot be read outside a request.
  const binding = typeof source === "object" && source && "connectionString" in source ? source : undefined;
  const fixed = binding ? undefined : parse(typeof source === "string" ? source : (source as { url?: string })?.url);
  // Hyperdrive's host is made up anew in each isolate, so it identifies nothing.
  const named = fixed?.hostname.endsWith(".hyperdrive.local") ? undefined : fixed;
  const settings = named?.searchParams.getAll("options").map((text) => `?${text}`);
  return {
    hyperdrive: !named,
    identity: options.identity ?? (named && `${driver}:${named.username}@${named.host}${named.pathname}${settings}`),
    async url() {
      const url = fixed ? new URL(fixed) : parse(binding?.connectionString);
      try {
        if (options.password) url.password = encodeURIComponent(await options.password());
      } catch (cause) {
        throw new SelvedgeError("AUTHENTICATION", `The password function of ${driver}() failed.`, { cause });
      }
      return url;
    },
  };
}

/** The error for a socket that could not be opened, or was lost. */
export function socketFailure(cause: unknown): SelvedgeError {
  const { code, message } = Object(cause);
  if (/certificate|support (SSL|secure)/i.test(message)) {
    const remedy = "Give the server's certificate authority as the option ssl: { ca }, and check that it has TLS on.";
    return new SelvedgeError("CONFIGURATION", `TLS to the database could not be set up. ${remedy}`, { cause });
  }
  return networkFailure(cause, code);
}
