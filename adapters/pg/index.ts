import type { TransactionalDriver } from "../../core/contracts/driver.ts";
import { postgres } from "../../core/dialects/postgres/dialect.ts";
import { isolationClause } from "../../core/transport/isolation.ts";
import { type ServerConfig, type ServerOptions, serverAddress } from "../../core/transport/socket-address.ts";
import { socketCalls } from "../../core/transport/socket-driver.ts";
import type { Server } from "./output-forms.ts";
import { PostgresWire } from "./wire.ts";

export type { ServerConfig, ServerOptions };

/**
 * The driver for any PostgreSQL server, directly or through Hyperdrive, with the package `pg`.
 *
 * @example
 * const db = database(pg(env.DATABASE_URL));
 */
export function pg(source: ServerConfig | undefined, options: ServerOptions = {}): TransactionalDriver {
  const example = "postgres://user:password@host/database";
  const address = serverAddress("pg", source, options, [/^postgres(ql)?:$/, example]);
  const server: Server = {};

  async function wire(): Promise<PostgresWire> {
    const url = await address.url();
    // The client would let the URL override the option.
    if (options.ssl) url.searchParams.delete("sslmode");
    return new PostgresWire({ connectionString: url.href, ssl: options.ssl, keepAlive: true }, server);
  }

  return {
    name: "pg",
    dialect: postgres,
    identity: address.identity,
    // Postgres takes 65,535 values, but some poolers count them in a signed 16-bit integer.
    limits: { parameters: 32_767, columns: 1664, functionArguments: 100 },
    ...socketCalls(
      {
        wire,
        batches: true,
        opening: (begun) => [`begin${isolationClause(begun)}${begun.readOnly ? " read only" : ""}`],
      },
      options.maxConnections,
    ),
  };
}
