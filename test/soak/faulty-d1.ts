// D1 is a binding, with no server to inject faults into, so the Worker is given one that fails some of its calls.

/** What D1 says, and whether the call has been carried out by then. */
const faults = [
  ["D1_ERROR: Network connection lost.", false],
  ["D1_ERROR: Network connection lost.", true],
  ["D1_ERROR: D1 DB is overloaded. Too many requests queued.", false],
  ["D1_ERROR: D1 DB reset because its code was updated.", false],
  ["D1_ERROR: Internal error in D1 DB storage caused object to be reset.", true],
] as const;

export interface Calls {
  calls: number;
  failedCalls: number;
}

/** `share` says how many of the calls are to fail at the moment. */
export function faultyD1(real: any, counts: Calls, share: () => number): unknown {
  async function call(send: () => Promise<unknown>) {
    // The local D1 shares the Worker's thread, which would otherwise not look at its sockets while a request runs.
    await new Promise((resolve) => setTimeout(resolve, 5));
    if (++counts.calls % Math.round(1 / share()) !== 0) return send();
    const [message, carriedOut] = faults[counts.failedCalls++ % faults.length]!;
    if (carriedOut) await send().catch(() => {});
    throw new Error(message);
  }
  const statement = (inner: any): unknown => ({
    inner,
    bind: (...values: unknown[]) => statement(inner.bind(...values)),
    raw: (options: unknown) => call(() => inner.raw(options)),
    all: () => call(() => inner.all()),
  });
  return {
    prepare: (sql: string) => statement(real.prepare(sql)),
    batch: (list: any[]) => call(() => real.batch(list.map(({ inner }) => inner))),
    withSession: (bookmark: string) => faultyD1(real.withSession(bookmark), counts, share),
    getBookmark: () => real.getBookmark(),
  };
}
