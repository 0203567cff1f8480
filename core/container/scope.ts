import { SelvedgeError } from "../errors.ts";
import type { Defer, LifecycleEvent, Scope, ScopeOptions, TeardownReport, TeardownStep } from "./container.types.ts";
import { isService, type Values } from "./definition.ts";
import type { Owned } from "./instance.ts";
import { isThenable, Phase } from "./phase.ts";
import type { Edge, Plan } from "./plan.ts";
import { describeCause, resolve, resolveInto } from "./resolve.ts";
import type { Dependencies, Provided, Service } from "./service.types.ts";

interface Outcome {
  readonly failed: boolean;
  readonly error: unknown;
}

/** A scope with its insides. The container's singletons live in one too: the root, which has no parent. */
export class ScopeState implements Scope {
  declare readonly plan: Plan;
  declare readonly parent: ScopeState | undefined;
  declare readonly root: ScopeState;
  declare readonly name: string;
  declare readonly deadline: number | undefined;
  declare coldStart: boolean;
  declare env: unknown;
  declare values: readonly Provided[] | undefined;
  readonly slots: unknown[] = [];
  /** In order of creation, which puts every dependency before its dependents. */
  readonly owned: Owned[] = [];
  /** The open scopes within it. Not a Set, which would be rebuilt every few invocations. */
  readonly children: ScopeState[] = [];
  failed = false;
  error: unknown;
  /** Set when deferred work has ended, from when the scope refuses use. */
  closed = false;
  /** Set when the last disposer has run. */
  disposed = false;
  /** Rejects when the platform can wait no longer for deferred work and creations, and disposers must go ahead. */
  declare overdue: Promise<never> | undefined;
  /** While `run` awaits the handler, unless the enclosing scope has cut it short. */
  #running = false;
  #begunClosing = false;
  /** Its index in the parent's `children`. */
  #position = 0;
  /** The enclosing scope, unless that is the root, which belongs to no invocation. */
  readonly #outer: ScopeState | undefined;
  readonly #options: ScopeOptions | undefined;
  #id: string | undefined;
  #controller: AbortController | undefined;
  #pending: Set<Promise<unknown>> | undefined;
  #deferred: Owned[] | undefined;
  #closing: Promise<TeardownReport> | undefined;

  constructor(plan: Plan, parent?: ScopeState, options?: ScopeOptions) {
    const outer = parent?.parent && parent;
    this.#outer = outer;
    this.#options = options;
    this.plan = plan;
    this.parent = parent;
    this.root = parent?.root ?? this;
    this.name = options?.name ?? (outer ? "nested" : parent ? "invocation" : "container");
    this.deadline = options?.deadline ?? parent?.deadline;
    this.env = options?.env ?? parent?.env;
    this.values = options?.values;
    this.overdue = parent?.overdue;
    // The root's flag is true until it has passed it on once.
    this.coldStart = parent?.coldStart ?? true;
    if (parent) {
      parent.assertOpen();
      if (!outer) parent.coldStart = false;
      this.#position = parent.children.push(this) - 1;
      this.emit("open", this.name, 0);
    }
  }

  get id(): string {
    this.#id ??= this.#options?.id ?? this.#outer?.id ?? crypto.randomUUID();
    return this.#id;
  }

  get signal(): AbortSignal {
    if (!this.#controller) {
      const controller = new AbortController();
      this.#controller = controller;
      for (const source of [this.#options?.signal, this.#outer?.signal]) {
        if (!source || controller.signal.aborted) continue;
        const pass = () => controller.abort(source.reason);
        // Not the listener's own signal option: Node keeps weak references for it, in tables that grow by megabytes.
        controller.signal.addEventListener("abort", () => source.removeEventListener("abort", pass));
        source.addEventListener("abort", pass);
        if (source.aborted) pass();
      }
      if (this.disposed) controller.abort();
    }
    return this.#controller.signal;
  }

  get defer(): Defer {
    return (work) => {
      this.assertOpen();
      // A promise may reject long before teardown looks at it.
      const started = typeof work === "function" ? undefined : Promise.resolve(work);
      started?.catch(() => {});
      this.#deferred ??= [];
      this.#deferred.push({ name: this.name, dispose: started ? () => started : (work as () => unknown) });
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
    let result: unknown;
    let waiting: unknown;
    if (!wanted || typeof wanted !== "object" || isService(wanted)) {
      result = waiting = resolve(this.plan.find(wanted), this, this);
    } else {
      const edges: Edge[] = [];
      for (const key in wanted) edges.push([key, this.plan.find((wanted as Dependencies)[key] as Service)]);
      result = {};
      waiting = resolveInto(result as Values, edges, this, this);
    }
    if (waiting instanceof Promise) {
      await waiting;
      this.assertOpen();
    }
    return result;
  }

  fail(error: unknown): void {
    if (!this.failed) this.error = error;
    this.failed = true;
  }

  async open(options?: ScopeOptions): Promise<ScopeState> {
    return new ScopeState(this.plan, this, options);
  }

  async run<T>(handler: (scope: Scope) => T, options?: ScopeOptions): Promise<Awaited<T>> {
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
    for (const { type, error } of (await scope.close()).steps) if (error && type === "dispose") throw error;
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
    while (this.#deferred?.length) {
      await Promise.all(this.#deferred.splice(0).map((work) => this.release(work, this, steps, "defer")));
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
    const disposing = this.disposeAll(this, steps);
    if (disposing) await disposing;
    this.disposed = true;
    // The last of its siblings takes its place.
    const last = this.parent?.children.pop();
    if (last && last !== this) {
      last.#position = this.#position;
      (this.parent as ScopeState).children[this.#position] = last;
    }
    this.#controller?.abort();
    const duration = performance.now() - began;
    this.emit("close", this.name, duration, this);
    const errors: Error[] = [];
    for (const { error } of steps) if (error) errors.push(error);
    return { steps, errors, duration };
  }

  /** Lets creations under way settle, then disposes the newest first. Returns a promise only if it has to wait. */
  disposeAll(outcome: Outcome, steps?: TeardownStep[]): Promise<unknown> | undefined {
    const pending = this.#pending;
    let waiting: Promise<unknown> | undefined;
    if (pending?.size) {
      waiting = new Phase()
        .limit(Promise.allSettled(pending), Infinity, "init", this.overdue)
        .catch(() => pending.clear());
    }
    while (!waiting && this.owned.length) {
      waiting = this.release(this.owned.pop() as Owned, outcome, steps);
      // A stop can come while a failed start is unwinding, and then each must wait for the other's disposer.
      if (waiting && !this.parent) this.track(waiting);
    }
    if (waiting) return waiting.then(() => this.disposeAll(outcome, steps));
    this.slots.length = 0;
  }

  /** Runs one step of teardown, which never throws. Returns a promise only if it has to wait. */
  release(
    { name, dispose, timeout }: Owned,
    outcome: Outcome,
    steps?: TeardownStep[],
    type: TeardownStep["type"] = "dispose",
  ): Promise<void> | undefined {
    if (!dispose) return;
    const began = performance.now();
    const phase = new Phase();
    phase.failed = outcome.failed;
    phase.error = outcome.error;
    const done = (error?: Error) => {
      const duration = performance.now() - began;
      steps?.push({ type, name, duration, error });
      this.emit(type, name, duration, error && { failed: true, error });
    };
    const failed = (cause: unknown) => {
      const subject = type === "defer" ? "Deferred work" : `Disposing ${name}`;
      const error = new SelvedgeError("SERVICE_FAILED", `${subject} failed. ${describeCause(cause)}`, { cause });
      this.report(error);
      done(error);
    };
    try {
      const work = dispose(phase);
      if (isThenable(work)) {
        const overdue = type === "defer" ? this.overdue : undefined;
        return phase
          .limit(Promise.resolve(work), timeout ?? this.plan.timeouts[type], type, overdue)
          .then(() => done(), failed);
      }
      done();
    } catch (cause) {
      failed(cause);
    }
  }

  /** Holds off teardown until `work` has settled. */
  track<T>(work: Promise<T>): Promise<T> {
    this.#pending ??= new Set();
    const forget = () => this.#pending?.delete(work);
    this.#pending.add(work);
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
