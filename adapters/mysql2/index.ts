import type { BeginOptions, TransactionalDriver } from "../../core/contracts/driver.ts";
import { mysql } from "../../core/dialects/mysql/dialect.ts";
import { refuseToEndTransaction } from "../../core/dialects/mysql/text.ts";
import { isolationClause } from "../../core/transport/isolation.ts";
import { type ServerConfig, type ServerOptions, serverAddress } from "../../core/transport/socket-address.ts";
import { socketCalls } from "../../core/transport/socket-driver.ts";
import { MysqlWire, type Server } from "./wire.ts";

export type { ServerConfig, ServerOptions };

/** Takes other clients' ways of asking for TLS out of the URL. This client would ignore them, and connect without. */
function takeTls({ searchParams }: URL): boolean {
  const names = ["ssl-mode", "sslmode", "sslaccept"];
  const modes = names.flatMap((name) => searchParams.getAll(name));
  for (const name of names) searchParams.delete(name);
  return modes.some((mode) => !/^disabled?$/i.test(mode));
}

function opening(options: BeginOptions): string[] {
  const isolation = isolationClause(options);
  const start = `start transaction${options.readOnly ? " read only" : ""}`;
  return isolation ? [`set transaction${isolation}`, start] : [start];
}

/**
 * The driver for any MySQL 8 or MariaDB server, directly or through Hyperdrive, with the package `mysql2`.
 *
 * @example
 * const db = database(mysql2(env.DATABASE_URL));
 */
export function mysql2(source: ServerConfig | undefined, options: ServerOptions = {}): TransactionalDriver {
  const example = "mysql://user:password@host/database";
  const address = serverAddress("mysql2", source, options, [/^(mysql2?|mariadb):$/, example]);
  const server: Server = { hyperdrive: address.hyperdrive };

  async function wire(): Promise<MysqlWire> {
    const url = await address.url();
    const tls = takeTls(url);
    const ssl = options.ssl ?? (tls ? {} : undefined);
    const config = {
      uri: url.href,
      ssl: ssl && { verifyIdentity: true, ...ssl },
      charset: "UTF8MB4_UNICODE_CI",
      flags: ["FOUND_ROWS", "-IGNORE_SPACE", "-LOCAL_FILES"],
      multipleStatements: !server.hyperdrive,
      supportBigNumbers: true,
      // Workers cannot compile code while they run.
      disableEval: true,
    };
    return new MysqlWire(config, server);
  }

  return {
    name: "mysql2",
    dialect: mysql,
    identity: address.identity,
    // MariaDB's max_allowed_packet by default. MySQL's is larger.
    limits: { requestBytes: 16 * 1024 * 1024, columns: 4096 },
    ...socketCalls(
      {
        wire,
        opening,
        batches: !server.hyperdrive,
        checkInside: refuseToEndTransaction,
        // An error does not tell the transaction's state, and a deadlock rolls it back.
        survives: ({ code }) => /_VIOLATION|^INVALID_|UNSUPPORTED|DATABASE_ERROR|TOO_MANY_ROWS/.test(code),
      },
      options.maxConnections,
    ),
  };
}
