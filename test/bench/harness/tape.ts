/** Asks the real server once, and from then on gives the same reply at no cost. */
export class Tape {
  /** The reply of the work at hand. */
  replay: ((...args: any[]) => unknown) | undefined;

  /** A function that plays what `record` made of the first call. */
  player(record: (...args: any[]) => Promise<() => unknown>) {
    return (a: unknown, b?: unknown, c?: unknown): unknown =>
      this.replay
        ? this.replay()
        : record(a, b, c).then((replay) => {
            this.replay = replay;
            return replay();
          });
  }
}

/** The cheapest code that turns a cell of Postgres text into what Neon's client would hand over, by type. */
const conversions: Record<number, string> = { 16: '$ === "t"', 23: "+$", 701: "+$", 114: "JSON.parse($)" };

/**
 * Stands in for Neon's client. Like Selvedge's canned driver it starts from Postgres text, so it does the conversions
 * that the peers leave to the client: at each call, or with `parsed` only once.
 */
export function cannedClient(
  tape: Tape,
  ask: (sql: string, params: unknown[]) => Promise<any>,
  how: { dates: boolean; parsed: boolean },
) {
  const byType = how.dates ? { ...conversions, 1184: "new Date($)" } : conversions;
  const query = tape.player(async (sql, params, { arrayMode }) => {
    const { fields, rows, command, rowCount } = await ask(sql, params);
    const cells = fields.map(({ name, dataTypeID }: any, at: number) => {
      const value = ((byType as typeof conversions)[dataTypeID] ?? "$").replace("$", `row[${at}]`);
      return arrayMode ? value : `${JSON.stringify(name)}: ${value}`;
    });
    const convert = new Function("row", arrayMode ? `return [${cells}]` : `return {${cells}}`);
    const reply = () => ({ fields, command, rowCount, rows: rows.map(convert) });
    const ready = reply();
    return how.parsed ? async () => ready : async () => reply();
  });
  return Object.assign(() => {}, { query, transaction: undefined });
}
