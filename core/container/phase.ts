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

  /**
   * Settles as `work` does, unless `ms` pass or `overdue` rejects first, which fires the signal. `setting` is the
   * timeout's name, for the message.
   */
  limit<T>(work: Promise<T>, ms: number, setting: string, overdue?: Promise<never>): Promise<T> {
    let timer: ReturnType<typeof setTimeout> | undefined;
    let settled = false;
    const finish = () => {
      settled = true;
      clearTimeout(timer);
    };
    return new Promise((resolve, reject) => {
      const expire = (error: unknown) => {
        if (settled) return;
        finish();
        reject(error);
        this.#controller ??= new AbortController();
        this.#controller.abort(error);
      };
      work.then(finish, finish);
      work.then(resolve, reject);
      overdue?.catch(expire);
      // Work that is already done has said so by the next microtask. Longer delays than 2^31 would fire at once.
      Promise.resolve().then(() => {
        if (settled || ms >= 2 ** 31) return;
        timer = setTimeout(
          () => expire(new SelvedgeError("TIMEOUT", `It took over ${ms} ms. See timeouts.${setting}.`)),
          ms,
        );
      });
    });
  }
}
