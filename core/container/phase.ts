import { SelvedgeError } from "../errors.ts";

export const isThenable = (value: unknown): value is PromiseLike<unknown> =>
  typeof (value as PromiseLike<unknown> | undefined)?.then === "function";

/** One step that has a time limit. It has no timer until it has to wait, and no signal until someone asks. */
export class Phase {
  #controller: AbortController | undefined;
  declare failed: boolean;
  declare error: unknown;

  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    return this.#controller.signal;
  }

  /** Settles as `work` does, unless `ms` pass first. `setting` is the timeout's name, for the message. */
  limit<T>(work: PromiseLike<T>, ms: number, setting: string): Promise<T> {
    return new Promise((resolve, reject) => {
      let timer: ReturnType<typeof setTimeout> | undefined;
      let settled = false;
      const settle =
        <V>(pass: (value: V) => void) =>
        (value: V) => {
          settled = true;
          clearTimeout(timer);
          pass(value);
        };
      work.then(settle(resolve), settle(reject));
      // Work that is already done has said so by the next microtask. Longer delays than 2^31 would fire at once.
      Promise.resolve().then(() => {
        if (settled || ms >= 2 ** 31) return;
        timer = setTimeout(() => {
          const error = new SelvedgeError("TIMEOUT", `It took over ${ms} ms. See timeouts.${setting}.`);
          reject(error);
          this.#controller ??= new AbortController();
          this.#controller.abort(error);
        }, ms);
      });
    });
  }
}
