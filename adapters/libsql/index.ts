import { createClient } from "@libsql/client/http";
import type { CallOptions, Result, TransactionalDriver } from "../../core/contracts/driver.ts";
import { sqlite } from "../../core/dialects/sqlite/dialect.ts";
import { fail, type SelvedgeError } from "../../core/errors.ts";
import { attempt } from "../../core/transport/call.ts";
import { parseUrl, required } from "../../core/transport/configuration.ts";
import { answered } from "../../core/transport/http.ts";
import { type Connect, fromClient, type LibsqlClient, toClient } from "./client.ts";
import { libsqlFailure } from "./failure.ts";
import { RowCounter } from "./row-counter.ts";
import { begin } from "./transaction.ts";
import { turnsOf } from "./turns.ts";

export type { LibsqlClient };

/** Where a libSQL server is. */
export interface LibsqlConfig {
  /** A `libsql:`, `https:` or `http:` URL. For a file, pass a ready client. */
  readonly url: string | undefined;
  /** Required by Turso. A server of your own may do without. */
  readonly authToken?: string | undefined;
}

/** Options of {@link libsql}. */
export interface LibsqlOptions {
  /** Tells this database from others in cache keys. By default it comes from the URL; a ready client has none. */
  readonly identity?: string | undefined;
}

/** Every call gets a client of its own: that costs no I/O, and a shared one queues behind cancelled requests. */
function overHttp(config: LibsqlConfig | undefined): [Connect, identity: string] {
  const example = 'libsql://name.turso.io; for a file, pass createClient({ url: "file:app.db" }) from @libsql/client';
  const address = parseUrl("libsql", config?.url, /^(libsql|https?):$/, example);
  const token = address.searchParams.get("authToken") || config?.authToken?.trim() || undefined;
  const authToken = address.hostname.endsWith(".turso.io") ? required("libsql", "authToken", token) : token;
  if (/[^ -~]/.test(authToken ?? "") || address.username || address.password) {
    fail(
      "CONFIGURATION",
      "libsql() takes its credentials as an authToken of plain ASCII on one line. Check the token.",
    );
  }
  address.searchParams.delete("authToken");
  const url = address.href;
  const connect: Connect = (send) => createClient({ url, authToken, intMode: "bigint", fetch: send });
  try {
    connect(fetch);
  } catch {
    fail(
      "CONFIGURATION",
      "libsql() cannot use its url. Only ?tls= and ?authToken= may follow, and tls=0 needs a port.",
    );
  }
  return [connect, `libsql:${address.host}${address.pathname.replace(/\/$/, "")}`];
}

/**
 * The driver for Turso and libSQL servers over HTTP, or for a ready client of `@libsql/client`, which may be local.
 *
 * @example
 * const db = database(libsql({ url: env.DATABASE_URL, authToken: env.DATABASE_TOKEN }));
 * const local = database(libsql(createClient({ url: "file:app.db" })));
 */
export function libsql(source: LibsqlConfig | LibsqlClient, options: LibsqlOptions = {}): TransactionalDriver {
  const ready = typeof source === "object" && source !== null && "execute" in source ? source : undefined;
  const [connect, identity] = ready ? [() => ready] : overHttp(source as LibsqlConfig);
  const local = ready?.protocol === "file";
  const takeTurn = local ? turnsOf(ready) : undefined;

  function call(
    { signal, readOnly }: CallOptions,
    run: (client: LibsqlClient) => Promise<Result[]>,
  ): Promise<Result[]> {
    const counter = new RowCounter();
    const post = async (request: Request) => counter.watch(await answered(await fetch(request, { signal })));
    const send = () => attempt(signal, async () => counter.addTo(await run(connect(post))), libsqlFailure);
    if (!takeTurn) return send();
    const inTurn = () => takeTurn(signal).then((done) => send().finally(done));
    // A file can be read beside an open transaction.
    return readOnly
      ? send().catch((error: SelvedgeError) => (error.code === "CONFLICT" ? inTurn() : Promise.reject(error)))
      : inTurn();
  }

  return {
    name: "libsql",
    dialect: sqlite,
    identity: options.identity ?? identity,
    limits: { parameters: 32_766, columns: 2000, functionArguments: 127, compoundTerms: 500, patternBytes: 50_000 },
    execute: async (statement, options) =>
      (
        await call(options, async (client) => [fromClient(await client.execute(toClient(statement, local)))])
      )[0] as Result,
    batch: (statements, options) =>
      call(options, async (client) => {
        const sent = statements.map((statement) => toClient(statement, local));
        return (await client.batch(sent, options.readOnly ? "read" : "write")).map(fromClient);
      }),
    beginsLazily: true,
    begin: async (options) => begin(connect, options, await takeTurn?.(options.signal)),
    close: () => ready?.close(),
  };
}
