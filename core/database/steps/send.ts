import type { Statement } from "../../contracts/dialect.ts";
import type { CallOptions, Connection, Result } from "../../contracts/driver.ts";
import { abortError, race } from "../../transport/signals.ts";
import { type Meter, metered, tally } from "../meter.ts";

/** Sends statements in one round trip if the connection can, and otherwise one by one. */
export async function send(
  connection: Connection,
  statements: readonly Statement[],
  options: CallOptions,
  meter?: Meter,
): Promise<readonly Result[]> {
  const trip = <T>(call: () => Promise<T>): Promise<T> => {
    if (options.signal?.aborted) throw abortError(options.signal, false);
    return race(metered(meter, call), options.signal);
  };
  let results: Result[] = [];
  if (statements.length > 1 && connection.batch) {
    results = await trip(() => (connection as Required<Connection>).batch(statements, options));
  } else for (const statement of statements) results.push(await trip(() => connection.execute(statement, options)));
  return meter ? tally(meter.rows, results) : results;
}
