import type { Scope } from "../../core/container/container.types.ts";
import { hurry } from "../../core/container/hurry.ts";
import type { ScopeState } from "../../core/container/scope.ts";
import { SelvedgeError } from "../../core/errors.ts";

const deadlines = /* @__PURE__ */ new WeakMap<Scope, Deadline>();

/** The deadline of the invocation that a scope is part of, under `lambda()`. */
export const deadlineOf = (scope: Scope | undefined): Deadline | undefined =>
  scope && (deadlines.get(scope) ?? deadlineOf((scope as ScopeState).parent));

/**
 * Shares out the end of an invocation. The signal fires `margin` before it. The handler and deferred work have half of
 * the margin to answer that, disposers have the next four tenths, and the last tenth is for sending the result.
 */
export class Deadline {
  /** Rejects when the handler's time is up. */
  readonly overdue: Promise<never>;
  /** Work that gives the handler its result, and ends by itself once teardown is hurried. */
  lastWord: Promise<unknown> | undefined;
  readonly #controller = new AbortController();
  #timer: ReturnType<typeof setTimeout> | undefined;
  #scope: ScopeState | undefined;

  constructor(remaining: number, margin: number) {
    const end = performance.now() + remaining;
    const until = (shareOfMargin: number) => Math.max(0, end - margin * shareOfMargin - performance.now());
    this.overdue = new Promise((_, reject) => {
      this.#timer = setTimeout(() => {
        const error = new SelvedgeError(
          "TIMEOUT",
          "The invocation is about to time out. Raise the function's timeout.",
        );
        this.#controller.abort(error);
        this.#timer = setTimeout(() => {
          if (this.#scope) hurry(this.#scope, until(0.1), error);
          reject(error);
        }, until(0.5));
      }, until(1));
    });
    this.overdue.catch(() => {});
  }

  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  /** Runs the invocation's handler, and fails it when its time is up. */
  limit<T>(scope: Scope, handler: () => T): Promise<Awaited<T>> {
    this.#scope = scope as ScopeState;
    deadlines.set(scope, this);
    const late = this.overdue.catch(async (error) => {
      // The result needs a moment to get from there to the handler's return.
      if (this.lastWord) await this.lastWord.then(() => new Promise((resolve) => setImmediate(resolve)));
      throw error;
    });
    late.catch(() => {});
    return Promise.race([handler(), late]);
  }

  /** A timer left behind would be frozen with the process, and fire in some later invocation. */
  cancel(): void {
    clearTimeout(this.#timer);
  }
}
