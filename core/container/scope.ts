import { fail, SelvedgeError } from "../errors.ts";
import type { Defer, LifecycleEvent, Scope, ScopeOptions, TeardownReport, TeardownStep } from "./container.types.ts";
import { entriesOf, isService, type Values } from "./definition.ts";
import { isFinal } from "./failure.ts";
import { Phase } from "./phase.ts";
import type { Edge, Plan } from "./plan.ts";
import { type Outcome, type Owned, release, type Wait, waitFor } from "./release.ts";
import { resolve, resolveInto } from "./resolve.ts";
import type { Dependencies, Provided, Service } from "./service.types.ts";

export interface OpenOptions extends ScopeOptions {
  /** A scope that closes this one as if it were nested, though it inherits nothing. */
  readonly keeper?: ScopeState | undefined;
}

/** A scope's overrides. They bring their own code, so an application without any carries none. */
export interface Rewiring {
  rewire(parent: ScopeState, name: string): Plan;
}

/** All that can be secret. It is behind a getter, where no log finds it. */
interface Held {
  env: unknown;
  values: readonly Provided[] | undefined;
  readonly slots: unknown[];
  error?: unknown;
  /** The HTTP request that a framework's middleware has claimed the scope for. */
  claim?: object;
  /** A response whose body is known to be complete. */
  complete?: Response | undefined;
}

/** Why a signal fires after teardown. It is shared, because capturing a stack costs more than a scope does. */
let ended: DOMException | undefined;

/** A scope with its insides. The container's singletons live in one too: the root, which has no parent. */
export class ScopeState implements Scope {
  declare plan: Plan;
  declare readonly parent: ScopeState | undefined;
  declare readonly root: ScopeState;
  declare readonly name: string;
  declare readonly deadline: number | undefined;
  declare coldStart: boolean;
  /** In order of creation, which puts every dependency before its dependents. */
  readonly owned: Owned[] = [];
  readonly deferred: Owned[] = [];
  /** The open scopes within it. Not a Set, which would be rebuilt every few invocations. */
  readonly children: ScopeState[] = [];
  readonly waits: Wait[] = [];
  failed = false;
  /** Set when deferred work has ended, from when the scope refuses use. */
  closed = false;
  /** Set when the last disposer has run. */
  disposed = false;
  /** Whether a disposer's failure is the scope's, for the disposers after it to see. */
  declare allOrNothing: boolean | undefined;
  /** Set when time is short, to shorten each wait. */
  declare onWait: ((scope: ScopeState, wait: Wait) => void) | undefined;
  /** Creations under way. */
  declare pending: Set<Promise<unknown>> | undefined;
  /** Stops the signal from following the caller's. Set once the signal has been asked for. */
  declare unfollow: (() => void) | undefined;
  /** While `run` awaits the handler, unless the enclosing scope has cut it short. */
  #running = false;
  #begunClosing = false;
  /** The list of open scopes that it is in, and where. */
  readonly #siblings: ScopeState[] | undefined;
  #position = 0;
  /** The enclosing scope, unless that is the root, which belongs to no invocation. */
  readonly #outer: ScopeState | undefined;
  readonly #options: ScopeOptions | undefined;
  readonly #held: Held;
  #id: string | undefined;
  #controller: AbortController | undefined;
  #closing: Promise<TeardownReport> | undefined;

  constructor(plan: Plan, parent?: ScopeState, options?: OpenOptions) {
    const outer = parent?.parent && parent;
    this.#outer = outer;
    this.#options = options;
    this.#held = { env: options?.env ?? parent?.held.env, values: options?.values, slots: [] };
    this.plan = plan;
    this.parent = parent;
    this.root = parent?.root ?? this;
    this.name = options?.name ?? (outer ? "nested" : parent ? "invocation" : "container");
    this.deadline = options?.deadline ?? parent?.deadline;
    // The root's flag is true until it has passed it on once.
    this.coldStart = parent?.coldStart ?? true;
    if (parent) {
      const keeper = options?.keeper ?? parent;
      keeper.assertOpen();
      if (options?.overrides) {
        this.plan =
          (options.overrides as Partial<Rewiring>).rewire?.(parent, this.name) ??
          fail("INVALID_CONTAINER", "Write overrides: overriding(bind(…)).");
      }
      if (!outer) parent.coldStart = false;
      this.onWait = keeper.onWait;
      this.#siblings = keeper.children;
      this.#position = keeper.children.push(this) - 1;
      this.emit("open", this.name, 0);
    }
  }

  get held(): Held {
    return this.#held;
  }

  get error(): unknown {
    return this.#held.error;
  }

  toJSON(): object {
    return { name: this.name, id: this.id, failed: this.failed };
  }

  [Symbol.for("nodejs.util.inspect.custom")](): object {
    return this.toJSON();
  }

  get id(): string {
    this.#id ??= this.#options?.id ?? this.#outer?.id ?? crypto.randomUUID();
    return this.#id;
  }

  get signal(): AbortSignal {
    if (!this.#controller) {
      const controller = new AbortController();
      const sources = [this.#options?.signal, this.#outer?.signal];
      const pass = () => {
        for (const source of sources) if (source?.aborted) controller.abort(source.reason);
      };
      this.#controller = controller;
      // Not the listener's own signal option: Node keeps weak references for it, in tables that grow by megabytes.
      this.unfollow = () => {
        for (const source of sources) source?.removeEventListener("abort", pass);
      };
      pass();
      if (this.disposed) controller.abort();
      else for (const source of sources) source?.addEventListener("abort", pass);
    }
    return this.#controller.signal;
  }

  get defer(): Defer {
    return (work) => {
      this.assertOpen();
      // A promise may reject long before teardown looks at it.
      const started = typeof work === "function" ? undefined : Promise.resolve(work);
      started?.catch(() => {});
      this.deferred.push({ name: this.name, dispose: started ? () => started : (work as () => unknown) });
    };
  }

  assertOpen(): void {
    if (this.closed) throw this.#closedError();
  }

  #closedError(): Error {
    return new SelvedgeError("SCOPE_CLOSED", `The ${this.name} scope is closed. Await work in it, or defer() it.`);
  }

  // biome-ignore lint/suspicious/noExplicitAny: one body serves both overloads of Scope.get
  async get(wanted: Service | Dependencies): Promise<any> {
    this.assertOpen();
    const single = !wanted || typeof wanted !== "object" || isService(wanted);
    const result = single
      ? resolve(this.plan.find(wanted as Service), this, this)
      : this.take(entriesOf(wanted as Dependencies));
    if (result instanceof Promise) {
      await result;
      this.assertOpen();
    }
    return result;
  }

  /** Resolves services under their keys. Returns a promise only if it has to wait. */
  take(wanted: readonly (readonly [PropertyKey, Service])[]): Values | Promise<Values> {
    const values: Values = {};
    const edges = wanted.map(([key, service]): Edge => [key, this.plan.find(service)]);
    return resolveInto(values, edges, this, this)?.then(() => values) ?? values;
  }

  fail(error: unknown): void {
    if (!this.failed) this.#held.error = error;
    this.failed = true;
  }

  async open(options?: OpenOptions): Promise<ScopeState> {
    return new ScopeState(this.plan, this, options);
  }

  async run<T>(handler: (scope: Scope) => T, options?: OpenOptions): Promise<Awaited<T>> {
    const scope = new ScopeState(this.plan, this, options);
    let result: Awaited<T>;
    try {
      scope.#running = true;
      result = await handler(scope);
      // Disposers have been told that it failed, so its result cannot pass for success.
      if (!scope.#running) throw scope.#closedError();
    } catch (error) {
      scope.fail(error);
      await scope.close();
      throw error;
    }
    scope.#running = false;
    // A disposer may be what commits or flushes, so its failure cannot pass for success.
    for (const { type, error } of (await scope.close()).steps) {
      if (error && type === "dispose") throw isFinal(error.cause) ? error.cause : error;
    }
    return result;
  }

  close(): Promise<TeardownReport> {
    // Deferred work or a disposer can ask again before the first call has returned its promise.
    if (this.#begunClosing) return this.#closing ?? Promise.resolve().then(() => this.close());
    this.#begunClosing = true;
    this.#closing = this.#tearDown();
    return this.#closing;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.close();
  }

  async #tearDown(): Promise<TeardownReport> {
    const began = performance.now();
    const steps: TeardownStep[] = [];
    while (this.deferred.length) {
      await Promise.all(this.deferred.splice(0).map((work) => release(this, work, this, steps, "defer")));
    }
    this.closed = true;
    if (this.children.length) {
      const closing = [...this.children].map((child) => {
        // Work that is cut short must not be committed as if it were whole.
        if (child.#running) child.fail(this.error ?? this.#closedError());
        else if (this.failed && !child.#begunClosing) child.fail(this.error);
        child.#running = false;
        return child.close();
      });
      for (const report of await Promise.all(closing)) steps.push(...report.steps);
    }
    // More can be handed to it up to the last moment.
    for (let waiting = this.disposeNext(this, steps); waiting; waiting = this.disposeNext(this, steps)) await waiting;
    this.disposed = true;
    // The last of its siblings takes its place.
    const last = this.#siblings?.pop();
    if (last && last !== this) {
      last.#position = this.#position;
      (this.#siblings as ScopeState[])[this.#position] = last;
    }
    this.unfollow?.();
    if (this.#controller) {
      ended ??= new DOMException("The scope has closed.", "AbortError");
      this.#controller.abort(ended);
    }
    const duration = performance.now() - began;
    this.emit("close", this.name, duration, this);
    const errors: Error[] = [];
    for (const { error } of steps) if (error) errors.push(error);
    return { steps, errors, duration };
  }

  /**
   * Lets creations under way settle, then disposes the newest first. When it has to wait it returns a promise, and is
   * to be called again after that.
   */
  disposeNext(outcome: Outcome, steps?: TeardownStep[]): Promise<unknown> | undefined {
    const { pending } = this;
    if (pending?.size) {
      return waitFor(this, "init", new Phase(), Promise.allSettled(pending), Infinity).catch(() => pending.clear());
    }
    while (this.owned.length) {
      const waiting = release(this, this.owned.pop() as Owned, outcome, steps);
      // A stop can come while a failed start is unwinding, and then each must wait for the other's disposer.
      if (waiting) return this.parent ? waiting : this.track(waiting);
    }
    this.#held.slots.length = this.waits.length = 0;
  }

  /** Holds off teardown until `work` has settled. */
  track<T>(work: Promise<T>): Promise<T> {
    this.pending ??= new Set();
    const forget = () => this.pending?.delete(work);
    this.pending.add(work);
    work.then(forget, forget);
    return work;
  }

  report(error: Error): void {
    notify(this.plan.options.onError ?? console.error, error);
  }

  emit(type: LifecycleEvent["type"], name: string, duration: number, outcome?: Outcome): void {
    const { onEvent } = this.plan.options;
    if (!onEvent) return;
    const invocationId = this.parent && this.id;
    notify(onEvent, { type, name, invocationId, duration, failed: !!outcome?.failed, error: outcome?.error });
  }
}

/** A faulty hook must not interrupt the lifecycle that it watches. */
function notify<T>(hook: (value: T) => void, value: T): void {
  (async () => hook(value))().catch(console.error);
}
