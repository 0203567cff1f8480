import { SelvedgeError } from "../errors.ts";
import { checkArguments, checkOptions } from "../expression/arguments.ts";
import { type Hook, type Metadata, NO_METADATA, type QueryEvent } from "./hooks.ts";

/** Where lines go. `console` is one. */
export interface Log {
  info(line: string): void;
  warn(line: string): void;
  error(line: string): void;
}

/** What {@link queryLogger} writes, and where. */
export interface QueryLoggerOptions {
  /** Milliseconds from which a query is slow. The default is 500. */
  readonly slow?: number | undefined;
  /** Also logs the queries that are neither slow nor failed. */
  readonly all?: boolean | undefined;
  /** Also logs bound values, which may be private. */
  readonly values?: boolean | undefined;
  /** The default is the console. */
  readonly log?: Log | undefined;
}

/** When {@link nPlusOneWarning} warns, and where. */
export interface NPlusOneOptions {
  /** How many runs of one statement in one request it takes. The default is 5. */
  readonly threshold?: number | undefined;
  /** The default is the console. */
  readonly log?: Pick<Log, "warn"> | undefined;
}

const MAX_TEXT = 2000;

function printable(_key: string, value: unknown): unknown {
  if (typeof value === "bigint") return `${value}`;
  if (value instanceof Uint8Array) return `<${value.length} bytes>`;
  return typeof value === "string" && value.length > MAX_TEXT ? `${value.slice(0, MAX_TEXT)}...` : value;
}

/** One line of JSON. JSON itself lets through some characters that end a line or steer a terminal. */
const line = (message: string, { operation, name, sql, metadata }: QueryEvent, more: object): string =>
  JSON.stringify(
    { message, operation, name, ...more, sql, metadata: metadata === NO_METADATA ? undefined : metadata },
    printable,
  ).replace(
    /[\u007f-\u009f\u2028-\u202e\u2066-\u2069]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );

/**
 * A hook that logs failed and slow queries, each as one line of JSON.
 *
 * @example
 * const db = database(libsql({ url, authToken }), { hooks: [queryLogger({ slow: 200 })] });
 */
export function queryLogger({ slow = 500, all, values, log = console }: QueryLoggerOptions = {}): Hook {
  checkArguments(arguments, 1, "queryLogger");
  checkOptions(arguments[0], ["slow", "all", "values", "log"]);
  return {
    after(query, outcome) {
      const { duration, rows, rowsRead, rowsWritten, error } = outcome;
      const failed = "error" in outcome;
      if (!(failed || duration >= slow || all)) return;
      const facts = {
        duration: Math.round(duration * 10) / 10,
        rows,
        rowsRead,
        rowsWritten,
        // Only Selvedge's own messages are known to hold no value.
        ...(error instanceof SelvedgeError
          ? { code: error.code, error: error.message }
          : { error: (error as Error | undefined)?.name }),
        values: values ? query.statements.map(({ params }) => params) : undefined,
      };
      if (failed) log.error(line("Query failed", query, facts));
      else if (duration >= slow) log.warn(line("Slow query", query, facts));
      else log.info(line("Query", query, facts));
    },
  };
}

/**
 * A hook for development that warns, once, when a request handle runs one statement over and over. Reads that
 * travel in one batch count as one.
 *
 * @example
 * const db = database(libsql({ url, authToken }), { hooks: [nPlusOneWarning()] });
 */
export function nPlusOneWarning({ threshold = 5, log = console }: NPlusOneOptions = {}): Hook {
  checkArguments(arguments, 1, "nPlusOneWarning");
  checkOptions(arguments[0], ["threshold", "log"]);
  const requests = new WeakMap<Metadata, Map<string, { runs: number; underWay: number }>>();
  return {
    before(query) {
      const { metadata, sql, operation, batchable } = query;
      if (metadata === NO_METADATA) return;
      const statements = requests.get(metadata) ?? new Map();
      const seen = statements.get(sql) ?? { runs: 0, underWay: 0 };
      requests.set(metadata, statements.set(sql, seen));
      const batched = seen.underWay++ && operation === "select" && batchable;
      if (!batched && ++seen.runs === threshold) {
        const message = `Possible N+1: one request ran this ${threshold} times. Use include(), in() or one bulk write.`;
        log.warn(line(message, query, {}));
      }
    },
    after({ metadata, sql }) {
      const seen = requests.get(metadata)?.get(sql);
      if (seen) seen.underWay--;
    },
  };
}
