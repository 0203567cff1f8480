import { fail } from "../../core/errors.ts";
import { between, checkFields, milliseconds, type Rule, whole } from "./options.ts";

interface Selection {
  /** Only requests with a statement that contains this text (in any case), or matches this pattern. */
  match?: string | RegExp | undefined;
  /** How many selected requests to let through first. */
  skip?: number | undefined;
  /** How many times to strike. Default: once, or without end when there is a `probability`. */
  times?: number | undefined;
  /** The share of selected requests to strike, from 0 to 1. */
  probability?: number | undefined;
  /** Fixes the sequence that `probability` draws from. Default: 1. */
  seed?: number | undefined;
}

interface Timing {
  /** Whether the fault comes before the SQL runs, so that it never does, or after it has run. Default: "before". */
  when?: "before" | "after" | undefined;
}

/**
 * A way for a request to fail.
 *
 * - `reset`: the connection is reset.
 * - `hang`: no answer ever comes.
 * - `crash`: Neon's proxy loses its compute, and says so.
 * - `status`: an HTTP error, with `retryAfter` in seconds.
 * - `delay`: the request goes through, `ms` late.
 * - `truncate`: the SQL runs, and the connection ends halfway through the answer.
 * - `garbage`: the SQL runs, and the answer is a web page with status 200.
 * - `expire`: the open stream or transaction that the request continues has expired.
 *
 * @example
 * server.inject({ type: "reset", when: "after", match: "commit" });
 * server.inject({ type: "status", status: 429, retryAfter: 1, times: 2 });
 */
export type Fault = Selection &
  (
    | ({ type: "reset" | "hang" | "crash" } & Timing)
    | ({ type: "status"; status: number; retryAfter?: number | undefined } & Timing)
    | ({ type: "delay"; ms: number } & Timing)
    | { type: "truncate" | "garbage" | "expire" }
  );

/**
 * A fault that a server holds.
 *
 * @example
 * const fault = server.inject({ type: "status", status: 503, probability: 0.02 });
 * fault.remove();
 */
export interface InjectedFault {
  /** How many requests it has struck. */
  readonly hits: number;
  remove(): void;
}

const when: Rule = { expected: '"before" or "after"', test: (value) => value === "before" || value === "after" };
const selection: Record<keyof Selection, Rule> = {
  match: { expected: "a string or a RegExp", test: (value) => typeof value === "string" || value instanceof RegExp },
  skip: whole(0),
  times: whole(1),
  probability: between(0, 1),
  seed: whole(0, 2 ** 32 - 1),
};
const fields: Record<Fault["type"], Record<string, Rule>> = {
  reset: { when },
  hang: { when },
  crash: { when },
  status: { when, status: whole(400, 599), retryAfter: whole(0, 2 ** 31) },
  delay: { when, ms: milliseconds },
  truncate: {},
  garbage: {},
  expire: {},
};

function check({ type, ...rest }: Fault): void {
  if (!Object.hasOwn(fields, type)) {
    fail("CONFIGURATION", `A fault needs a "type", one of: ${Object.keys(fields).join(", ")}.`);
  }
  const required = type === "status" ? { status: null } : type === "delay" ? { ms: null } : {};
  const given = Object.fromEntries(Object.entries(rest).filter(([, value]) => value !== undefined));
  checkFields(`The "${type}" fault`, { ...required, ...given }, { ...fields[type], ...selection });
}

function matches(match: Fault["match"], statements: string[]): boolean {
  if (match === undefined) return true;
  // search, unlike test, ignores the position that a global pattern remembers.
  return statements.some((sql) =>
    typeof match === "string" ? sql.toLowerCase().includes(match.toLowerCase()) : sql.search(match) >= 0,
  );
}

export const runsFirst = (fault: Fault): boolean =>
  fault.type === "truncate" || fault.type === "garbage" || ("when" in fault && fault.when === "after");

export class Faults {
  readonly #armed = new Set<{ fault: Fault; seen: number; hits: number; random: number }>();
  readonly #hanging = new Set<() => void>();

  add(fault: Fault): InjectedFault {
    check(fault);
    const entry = { fault: { ...fault }, seen: 0, hits: 0, random: fault.seed ?? 1 };
    this.#armed.add(entry);
    return {
      get hits() {
        return entry.hits;
      },
      remove: () => void this.#armed.delete(entry),
    };
  }

  /** The oldest fault that strikes this request, if any. */
  take(statements: string[], canExpire: boolean): Fault | undefined {
    for (const entry of this.#armed) {
      const { type, match, skip = 0, probability, times } = entry.fault;
      if ((type === "expire" && !canExpire) || !matches(match, statements) || entry.seen++ < skip) continue;
      entry.random = (Math.imul(entry.random, 1664525) + 1013904223) >>> 0;
      if (probability !== undefined && entry.random / 2 ** 32 >= probability) continue;
      if (++entry.hits === (times ?? (probability === undefined ? 1 : undefined))) this.#armed.delete(entry);
      return entry.fault;
    }
    return undefined;
  }

  /** Waits until the client gives up or the faults are cleared. */
  hang(gone: AbortSignal): Promise<void> {
    return new Promise((resolve) => {
      const end = () => {
        this.#hanging.delete(end);
        resolve();
      };
      if (gone.aborted) return end();
      this.#hanging.add(end);
      gone.addEventListener("abort", end, { once: true });
    });
  }

  clear(): void {
    this.#armed.clear();
    for (const end of this.#hanging) end();
  }
}
