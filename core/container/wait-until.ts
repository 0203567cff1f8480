import type { ScopeState } from "./scope.ts";

/** The part of an `ExecutionContext` or a `DurableObjectState` that Selvedge uses. */
export interface WorkerContext {
  waitUntil(work: Promise<unknown>): void;
}

/** A scope that stays open for the work given to a context's `waitUntil`. */
export interface Guest {
  readonly scope: ScopeState | undefined;
  /** Whether its handler has returned, and its response has ended. */
  readonly finished: boolean;
  /** How long it waits for each piece of work. Default: as for deferred work. */
  readonly patience?: number;
  /** Called when it is kept open for work that can be no other scope's. */
  onOwnWork?(): void;
}

const watched = /* @__PURE__ */ Symbol("watched");
type Marked = WorkerContext & { [watched]?: WatchedContext };
const ignore = () => {};

/** A platform's context, whose `waitUntil` has been made to keep scopes open as well. */
export class WatchedContext {
  /** The scope of the request that the context was made for, if that is known. */
  host: ScopeState | undefined;
  readonly #guests: Guest[] = [];
  readonly #context: WorkerContext;
  readonly #original: WorkerContext["waitUntil"];

  static find(context: WorkerContext): WatchedContext | undefined {
    return (context as Marked)[watched];
  }

  static of(context: WorkerContext): WatchedContext {
    const known = WatchedContext.find(context);
    return known && known.#context === context ? known : new WatchedContext(context);
  }

  private constructor(context: Marked) {
    this.#context = context;
    this.#original = context.waitUntil;
    const waitUntil = (work: Promise<unknown>) => {
      this.keepAlive(work);
      this.#hold(work);
    };
    // The object itself is changed, since handlers reach it by other ways than their arguments, and its other methods
    // refuse a copy. An own method may be a test's spy, which a proxy leaves one.
    const isOwn = Object.hasOwn(context, "waitUntil");
    const replacement = isOwn ? new Proxy(this.#original, { apply: (_, __, [work]) => waitUntil(work) }) : waitUntil;
    try {
      context[watched] = this;
      context.waitUntil = replacement;
    } catch {
      // It is frozen, so its work cannot be known.
    }
  }

  /** The platform's own `waitUntil`. */
  keepAlive(work: Promise<unknown>): void {
    this.#original.call(this.#context, work);
  }

  admit(guest: Guest): void {
    this.#guests.push(guest);
  }

  dismiss(guest: Guest): void {
    const last = this.#guests.pop() as Guest;
    if (last !== guest) this.#guests[this.#guests.indexOf(guest)] = last;
    if (this.host === guest.scope) this.host = undefined;
  }

  #hold(work: Promise<unknown>): void {
    let guests = this.#guests.filter(({ scope }) => scope && !scope.closed);
    // A Durable Object has one context for all its calls. On a busy one, scopes would be kept open for ever.
    if ("blockConcurrencyWhile" in this.#context && guests.some(({ finished }) => !finished)) {
      guests = guests.filter(({ finished }) => !finished);
    }
    // The platform reports a failure.
    const settled = Promise.resolve(work).then(ignore, ignore);
    for (const { scope, patience } of guests) {
      scope?.deferred.push({ name: scope.name, dispose: () => settled, timeout: patience });
    }
    if (guests.length === 1) guests[0]?.onOwnWork?.();
  }
}

/** For a platform that has no `waitUntil`: what frameworks expect of a Worker's context. */
export const standInContext = (scope: ScopeState): WorkerContext & Record<string, unknown> => ({
  waitUntil: scope.defer,
  passThroughOnException: ignore,
  props: {},
});
