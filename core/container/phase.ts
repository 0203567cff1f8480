import { SelvedgeError } from "../errors.ts";

export const isThenable = (value: unknown): value is PromiseLike<unknown> =>
  typeof (value as PromiseLike<unknown> | undefined)?.then === "function";

/** Calls `act` unless the phase ends within a few microtasks, as async work that needs no I/O does. */
export async function unlessPrompt(phase: Phase, act: () => void): Promise<void> {
  for (let turns = 12; turns-- && phase.expire; ) await undefined;
  if (phase.expire) act();
}

/** One step that has a time limit. It has no timer until it has to wait, and no signal until someone asks. */
export class Phase {
  #controller: AbortController | undefined;
  declare failed: boolean;
  declare error: unknown;
  /** While `limit` waits: makes it reject now, and fires the signal. */
  declare expire: ((error: unknown) => void) | undefined;

  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    return this.#controller.signal;
  }

  /** Settles as `work` does, unless `ms` pass first. `setting` is the timeout's name, for the message. */
  limit<T>(work: Promise<T>, ms: number, setting: string): Promise<T> {
    let timer: ReturnType<typeof setTimeout> | undefined;
    const end =
      <V>(settle: (value: V) => void) =>
      (value: V) => {
        this.expire = undefined;
        if (timer) clearTimeout(timer);
        settle(value);
      };
    return new Promise((resolve, reject) => {
      this.expire = end((error) => {
        reject(error);
        this.#controller ??= new AbortController();
        this.#controller.abort(error);
      });
      work.then(end(resolve), end(reject));
      // A longer delay would fire at once.
      if (ms >= 2 ** 31) return;
      unlessPrompt(this, () => {
        timer = setTimeout(
          () => this.expire?.(new SelvedgeError("TIMEOUT", `It took over ${ms} ms. See timeouts.${setting}.`)),
          ms,
        );
      });
    });
  }
}
