import type { Driver } from "../../core/contracts/driver.ts";
import { sqlite } from "../../core/dialects/sqlite/dialect.ts";
import { fail } from "../../core/errors.ts";
import { parseUrl, required } from "../../core/transport/configuration.ts";

/** Where a libSQL server is. */
export interface LibsqlConfig {
  /** A `libsql:`, `https:` or `http:` URL. For a file, pass a ready client to `selvedge/libsql`. */
  readonly url: string | undefined;
  /** Required by Turso. A server of your own may do without. */
  readonly authToken?: string | undefined;
}

/** Options of `libsql`. */
export interface LibsqlOptions {
  /** Tells this database from others in cache keys. By default it comes from the URL; a ready client has none. */
  readonly identity?: string | undefined;
}

export interface Address {
  /** An `https:` or `http:` URL. */
  readonly url: string;
  readonly authToken: string | undefined;
  readonly identity: string;
}

export function addressOf(config: LibsqlConfig | undefined): Address {
  const example =
    'libsql://name.turso.io; for a file, give selvedge/libsql the createClient({ url: "file:app.db" }) of @libsql/client';
  const { protocol, username, password, host, hostname, port, pathname, searchParams, hash } = parseUrl(
    "libsql",
    config?.url,
    /^(libsql|https?):$/,
    example,
  );
  const token = searchParams.get("authToken") || config?.authToken?.trim() || undefined;
  const authToken = hostname.endsWith(".turso.io") ? required("libsql", "authToken", token) : token;
  if (/[^ -~]/.test(authToken ?? "") || username || password) {
    fail(
      "CONFIGURATION",
      "libsql() takes its credentials as an authToken of plain ASCII on one line. Check the token.",
    );
  }
  searchParams.delete("authToken");
  const query = `${searchParams}`;
  const plain = protocol === "http:" || (protocol === "libsql:" && query === "tls=0" && !!port);
  if (hash || (query && query !== (plain ? "tls=0" : "tls=1"))) {
    fail(
      "CONFIGURATION",
      "libsql() cannot use its url. Only ?tls= and ?authToken= may follow, and tls=0 needs a port.",
    );
  }
  return {
    url: `${plain ? "http" : "https"}://${host}${pathname}`,
    authToken,
    identity: `libsql:${host}${pathname.replace(/\/$/, "")}`,
  };
}

export const describe = (identity: string | undefined): Omit<Driver, "execute"> => ({
  name: "libsql",
  dialect: sqlite,
  identity,
  limits: { parameters: 32_766, columns: 2000, functionArguments: 127, compoundTerms: 500, patternBytes: 50_000 },
  beginsLazily: true,
});
