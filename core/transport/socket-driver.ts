import type { Statement } from "../contracts/dialect.ts";
import type { BeginOptions, CallOptions, DriverTransaction, Result, TransactionalDriver } from "../contracts/driver.ts";
import { amend, fail, SelvedgeError } from "../errors.ts";
import { networkFailure } from "./call.ts";
import { guardTransaction } from "./guard-transaction.ts";
import { Pool, type Wire } from "./pool.ts";
import { refusal } from "./refusal.ts";

/** What differs between the databases that are reached over a socket. */
export interface Protocol {
  wire(): Wire | Promise<Wire>;
  /** The statements that begin a transaction. */
  opening(options: BeginOptions): string[];
  /** Whether several statements can share a round trip. */
  readonly batches: boolean;
  /** Refuses a statement that would end the transaction around it. */
  checkInside?(statement: Statement): void;
  /** Whether a transaction is still open after this error, as far as the wire's state cannot tell. */
  survives?(error: SelvedgeError): boolean;
}

type Calls = Omit<TransactionalDriver, "name" | "dialect" | "limits">;

const plain = (sql: string): Statement => ({ sql, params: [] });

function callsOn(pool: Pool, protocol: Protocol): Calls {
  /** Runs the caller's statements between the driver's own, of which the caller sees nothing. */
  async function between(
    wire: Wire,
    [before, statements, after]: [string[], readonly Statement[], string[]],
    signal: AbortSignal | undefined,
  ): Promise<Result[]> {
    try {
      const results = await pool.run(wire, [...before.map(plain), ...statements, ...after.map(plain)], signal);
      return results.slice(before.length, before.length + statements.length);
    } catch (error) {
      if (!(error instanceof SelvedgeError) || error.statementIndex === undefined) throw error;
      const index = error.statementIndex - before.length;
      throw amend(error, { statementIndex: statements[index] && index });
    }
  }

  const rollBack = async (wire: Wire, signal: AbortSignal | undefined) =>
    /transaction|failed/.test(pool.stateOf(wire)) && pool.run(wire, [plain("rollback")], signal);

  async function call(signal: AbortSignal | undefined, work: (wire: Wire) => Promise<Result[]>): Promise<Result[]> {
    const wire = await pool.acquire("call", signal);
    try {
      const results = await work(wire);
      if (wire.state !== "transaction") return results;
      return fail("UNSUPPORTED", "The statement left a transaction open, so it was rolled back. Use transaction().");
    } catch (error) {
      await rollBack(wire, signal).catch(() => {});
      throw error;
    } finally {
      const closing = pool.release(wire, "call");
      if (closing && !signal?.aborted) await closing;
    }
  }

  async function batch(statements: readonly Statement[], { signal, readOnly }: CallOptions): Promise<Result[]> {
    for (const statement of statements) protocol.checkInside?.(statement);
    const opening = protocol.opening(readOnly ? { readOnly, isolation: "repeatable read" } : {});
    return call(signal, (wire) => between(wire, [opening, statements, ["commit"]], signal));
  }

  async function begin(options: BeginOptions): Promise<DriverTransaction> {
    let opening = protocol.opening(options);
    const wire = await pool.acquire("transaction", options.signal);
    const ended = (why: string) => refusal("TRANSACTION_CLOSED", {}, why);

    async function send(statements: readonly Statement[], signal: AbortSignal): Promise<Result[]> {
      for (const statement of statements) protocol.checkInside?.(statement);
      const before = opening;
      const state = pool.stateOf(wire);
      if (state === "lost" || (state === "idle" && !before.length)) throw ended("the server ended it");
      opening = [];
      return between(wire, [before, statements, []], signal);
    }

    return guardTransaction(
      {
        cancels: true,
        execute: async (statement, signal) => (await send([statement], signal))[0] as Result,
        ...(protocol.batches && { batch: send }),
        async commit(signal) {
          if (opening.length) return;
          if (wire.state === "failed") throw ended("a statement in it failed, so nothing was committed");
          if (wire.state !== "transaction") throw ended("the server ended it");
          await between(wire, [["commit"], [], []], signal);
        },
        // If this fails the connection is closed, which rolls back too.
        rollback: (signal) => rollBack(wire, signal).catch(() => {}),
        release: () => pool.release(wire, "transaction"),
        classify: networkFailure,
        survives: (error) => pool.stateOf(wire) !== "lost" && (protocol.survives?.(error) ?? true),
      },
      options,
    );
  }

  return {
    execute: async (statement, { signal }) =>
      (await call(signal, (wire) => pool.run(wire, [statement], signal)))[0] as Result,
    ...(protocol.batches && { batch }),
    beginsLazily: true,
    begin,
    close: () => pool.close(),
  };
}

/** Of a Worker's six connections, one is left for cancelling. */
const WORKER_CONNECTIONS = 5;

/** A driver's calls over a pool. In a Worker, where a socket cannot outlive its request, each handle has its own. */
export function socketCalls(protocol: Protocol, maxConnections: number | undefined): Calls {
  if (maxConnections !== undefined && !(Number.isInteger(maxConnections) && maxConnections > 0)) {
    fail("CONFIGURATION", "maxConnections is a whole number, 1 or more.");
  }
  const over = (size: number, idle: "closed" | "kept" | "checked") =>
    callsOn(new Pool(protocol.wire, { size, idle }), protocol);
  if (globalThis.navigator?.userAgent !== "Cloudflare-Workers") return over(maxConnections ?? 10, "checked");
  // Without a handle nothing is shared, not even a queue: a request must not wait for one that may be cancelled.
  return {
    ...over(Number.POSITIVE_INFINITY, "closed"),
    forRequest: () => over(maxConnections ?? WORKER_CONNECTIONS, "kept"),
  };
}
