import { createClient } from "@libsql/client/http";
import type { CallOptions, Result, TransactionalDriver } from "../../core/contracts/driver.ts";
import type { SelvedgeError } from "../../core/errors.ts";
import { attempt } from "../../core/transport/call.ts";
import { tooOld } from "../../core/transport/configuration.ts";
import { answered } from "../../core/transport/http.ts";
import { turnsOf } from "../../core/transport/turns.ts";
import { type Connect, fromClient, type LibsqlClient, toClient } from "./client.ts";
import { clientStream } from "./client-stream.ts";
import { libsqlFailure } from "./failure.ts";
import { RowCounter } from "./row-counter.ts";
import { addressOf, describe, type LibsqlConfig, type LibsqlOptions } from "./shared.ts";
import { begin } from "./transaction.ts";

export type { LibsqlClient, LibsqlConfig, LibsqlOptions };

/** Every call gets a client of its own: that costs no I/O, and a shared one queues behind cancelled requests. */
function overHttp(config: LibsqlConfig | undefined): [Connect, identity: string] {
  const { url, authToken, identity } = addressOf(config);
  const connect: Connect = (send) =>
    createClient({
      url,
      authToken,
      intMode: "bigint",
      // Early clients make their requests with a polyfill, which the platform's fetch does not take.
      fetch: async (request: Request) =>
        request instanceof Request ? send(request) : tooOld("@libsql/client", "0.15"),
    });
  return [connect, identity];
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
    ...describe(options.identity ?? identity),
    execute: async (statement, options) =>
      (
        await call(options, async (client) => [fromClient(await client.execute(toClient(statement, local)))])
      )[0] as Result,
    batch: (statements, options) =>
      call(options, async (client) => {
        const sent = statements.map((statement) => toClient(statement, local));
        return (await client.batch(sent, options.readOnly ? "read" : "write")).map(fromClient);
      }),
    begin: async (options) => begin(clientStream(connect, options, await takeTurn?.(options.signal)), options),
    close: () => ready?.close(),
  };
}
