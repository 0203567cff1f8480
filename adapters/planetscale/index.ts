import { type Config, Connection } from "@planetscale/database";
import type { BeginOptions, DriverTransaction, TransactionalDriver } from "../../core/contracts/driver.ts";
import { mysql } from "../../core/dialects/mysql/dialect.ts";
import { inline, refuseToEndTransaction } from "../../core/dialects/mysql/text.ts";
import { fail } from "../../core/errors.ts";
import { attempt } from "../../core/transport/call.ts";
import { isLoopback, parseUrl, required, tooOld } from "../../core/transport/configuration.ts";
import { guardTransaction } from "../../core/transport/guard-transaction.ts";
import { answered } from "../../core/transport/http.ts";
import { isolationClause } from "../../core/transport/isolation.ts";
import { planetscaleFailure, survives } from "./failure.ts";
import { run } from "./statement.ts";

/** Where a PlanetScale database is: a URL, or its parts. */
export type PlanetScaleConfig =
  | { readonly url: string | undefined }
  | { readonly host: string | undefined; readonly username: string | undefined; readonly password: string | undefined };

/** A `Client` or `Connection` from `@planetscale/database`. Its settings and `fetch` are used, never its session. */
export interface PlanetScaleClient {
  readonly config: object;
}

/** Options of {@link planetscale}. */
export interface PlanetScaleOptions {
  /** Tells this database from others in cache keys. By default it is the host and the username. */
  readonly identity?: string | undefined;
}

function checked(config: Config): Config {
  const example = "mysql://username:password@host/database";
  if (config.url || !("host" in config)) {
    const url = parseUrl("planetscale", config.url, /^(mysql2?|https?):$/, example);
    const username = required("planetscale", "username in the url", url.username);
    if (!isLoopback(url)) required("planetscale", "password in the url", url.password);
    return { url: url.href, host: url.host, username, fetch: config.fetch };
  }
  const [host, username, password] = (["host", "username", "password"] as const).map((option) =>
    required("planetscale", option, config[option]),
  );
  if (!/^[\w.-]+(:\d+)?$/.test(`${host}`)) {
    fail("CONFIGURATION", "planetscale() needs a bare host, such as aws.connect.psdb.cloud. Pass a URL as url.");
  }
  return { host, username, password, fetch: config.fetch };
}

/** A connection holds a session, so each statement and each transaction has its own. Making one costs no I/O. */
function connect(config: Config, signal: () => AbortSignal | undefined): Connection {
  const send = (config.fetch ?? fetch) as typeof fetch;
  return new Connection({
    ...config,
    async fetch(url, init) {
      if (/\/(0|1\.(1[0-8]|\d))\./.test(`${init?.headers["User-Agent"]}`)) tooOld("@planetscale/database", "1.19");
      const response = await answered(await send(url, { ...init, signal: signal() }));
      const { ok, status, statusText } = response;
      const text = await response.text();
      // The client would take any JSON at all for an empty result.
      if (ok && !/"(session|result|error)"/.test(text)) throw new Error("The answer is not PlanetScale's");
      return { ok, status, statusText, text: async () => text, json: async () => JSON.parse(text) };
    },
  });
}

async function begin(config: Config, options: BeginOptions): Promise<DriverTransaction> {
  const isolation = isolationClause(options);
  let current: AbortSignal | undefined;
  const connection = connect(config, () => current);
  const send = (sql: string, signal: AbortSignal) => {
    current = signal;
    return run(connection, sql);
  };
  return guardTransaction(
    {
      async begin(signal) {
        // Vitess sets the level only for a session, and this session ends with the transaction.
        if (isolation) await send(`set session transaction${isolation}`, signal);
        await send(options.readOnly ? "start transaction read only" : "begin", signal);
      },
      execute(statement, signal) {
        refuseToEndTransaction(statement);
        return send(inline(statement), signal);
      },
      commit: (signal) => send("commit", signal),
      async rollback(signal) {
        if (!current) return;
        await send("rollback", signal).catch((error) => {
          if (planetscaleFailure(error).code !== "TRANSACTION_CLOSED") throw error;
        });
      },
      classify: planetscaleFailure,
      survives,
    },
    options,
  );
}

/**
 * The driver for PlanetScale's MySQL (Vitess) databases over HTTP, through `@planetscale/database`.
 *
 * @example
 * const db = database(planetscale({ url: env.DATABASE_URL }));
 */
export function planetscale(
  source: PlanetScaleConfig | PlanetScaleClient,
  options: PlanetScaleOptions = {},
): TransactionalDriver {
  const given = { ...source };
  const config = checked("config" in given ? given.config : given);
  return {
    name: "planetscale",
    dialect: mysql,
    refusesCascadeCycles: true,
    branchesWithoutRows: true,
    // Databases share a host, and are told apart by the username.
    identity: options.identity ?? `planetscale:${config.username}@${config.host}`,
    limits: { rows: 100_000, requestBytes: 64 * 1024 * 1024, columns: 4096 },
    execute: (statement, { signal }) =>
      attempt(
        signal,
        () =>
          run(
            connect(config, () => signal),
            inline(statement),
          ),
        planetscaleFailure,
      ),
    begin: (options) => begin(config, options),
  };
}
