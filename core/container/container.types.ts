/// <reference lib="esnext.disposable" preserve="true" />
import type { Binding, Dependencies, Provided, Resolved, Service } from "./service.types.ts";

declare const brand: unique symbol;

/** What `defineModule` returns. */
export interface Module {
  readonly name: string;
  readonly [brand]: "module";
}

/** What `overriding` returns. */
export interface ScopeOverrides {
  readonly [brand]: "overrides";
}

/** Limits in milliseconds. `Infinity` lifts one. */
export interface Timeouts {
  /** One service's factory and `init`. Default 20,000. */
  init?: number;
  /** One piece of deferred work. Default 20,000. */
  defer?: number;
  /** One disposer. Default 5,000. */
  dispose?: number;
  /** One health check. Default 5,000. */
  health?: number;
}

/** One step in the life of a scope or a service. */
export interface LifecycleEvent {
  readonly type: "open" | "init" | "defer" | "dispose" | "close";
  /** The service's name, or the scope's for `open`, `defer` and `close`. */
  readonly name: string;
  /** Undefined for what belongs to the container. */
  readonly invocationId: string | undefined;
  /** Milliseconds. */
  readonly duration: number;
  readonly failed: boolean;
  readonly error: unknown;
}

export interface ContainerOptions {
  /** Validated at once, with all they depend on. Any other service is validated on first use. */
  services?: readonly Service[];
  bindings?: readonly Binding[];
  modules?: readonly Module[];
  /** Bindings that replace any other for the same target. */
  overrides?: readonly Binding[];
  /** Chooses among modules. Default "prod". */
  profile?: "dev" | "test" | "prod" | (string & {});
  timeouts?: Timeouts;
  onEvent?: (event: LifecycleEvent) => void;
  /** Receives errors that no caller may see: of deferred work, disposers, health checks and SQS records. Default: `console.error`. */
  onError?: (error: Error) => void;
}

export interface ScopeOptions {
  /** What a service's `scope` option refers to. Default "invocation", or "nested" inside another scope. */
  name?: string | undefined;
  values?: readonly Provided[] | undefined;
  /** Bindings for this scope and those nested in it, from `overriding`. */
  overrides?: ScopeOverrides | undefined;
  /** What `environment()` resolves to. Singletons get the first one that the container sees. */
  env?: unknown;
  id?: string | undefined;
  /** Milliseconds since the epoch. It informs; only `signal` interrupts. */
  deadline?: number | undefined;
  signal?: AbortSignal | undefined;
}

/** Registers work that must finish before teardown. A function is called once the handler is done. */
export type Defer = (work: PromiseLike<unknown> | ((context: { readonly signal: AbortSignal }) => unknown)) => void;

/** Facts about the running request, event or message. */
export interface Invocation {
  /** The platform's request id, or a random UUID. */
  readonly id: string;
  /** True in the first invocation that this container serves. */
  readonly coldStart: boolean;
  /** Milliseconds since the epoch, where the platform has a deadline. */
  readonly deadline: number | undefined;
  /** Fires when the caller leaves or time runs short, and at the latest after teardown. */
  readonly signal: AbortSignal;
  /** Whether the handler threw, or `scope.fail` was called. */
  readonly failed: boolean;
  readonly defer: Defer;
}

/** One piece of deferred work or one disposer, as it went. */
export interface TeardownStep {
  readonly type: "defer" | "dispose";
  readonly name: string;
  readonly duration: number;
  /** A `SelvedgeError` whose `cause` is what was thrown. */
  readonly error: Error | undefined;
}

export interface TeardownReport {
  /** In the order they ended, including those of nested scopes that were still open. */
  readonly steps: readonly TeardownStep[];
  readonly errors: readonly Error[];
  readonly duration: number;
}

/** What opens scopes: a container, or a scope for those nested in it. */
export interface ScopeSource {
  /** Opens a scope, calls `handler` and tears down. Rejects with the handler's error, or else a disposer's. */
  run<T>(handler: (scope: Scope) => T, options?: ScopeOptions): Promise<Awaited<T>>;
  /** Opens a scope that the caller must close. */
  open(options?: ScopeOptions): Promise<Scope>;
}

/** Holds the scoped services of one invocation. */
export interface Scope extends Invocation, ScopeSource, AsyncDisposable {
  readonly name: string;
  get<T>(service: Service<T>): Promise<T>;
  /** Resolves several services in parallel. */
  get<D extends Dependencies>(services: D): Promise<Resolved<D>>;
  /** Marks the invocation as failed, for disposers to see, when its error is handled rather than thrown. */
  fail(error: unknown): void;
  /** Finishes deferred work, closes nested scopes, then disposes, dependents first. Runs once and never rejects. */
  close(): Promise<TeardownReport>;
}

/** Holds the singletons, and opens a scope for each invocation. */
export interface Container extends ScopeSource, AsyncDisposable {
  /** Creates eager singletons and runs modules' start hooks, once. `run` and `open` do so when needed. */
  start(options?: { env?: unknown }): Promise<void>;
  /** Closes open scopes, then disposes singletons. Runs once and never rejects. */
  stop(): Promise<TeardownReport>;
}
