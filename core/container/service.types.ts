declare const types: unique symbol;

/** How a service comes by its value. */
export type ServiceKind =
  | "singleton"
  | "scoped"
  | "transient"
  | "constant"
  | "factory"
  | "token"
  | "alias"
  | "optional"
  | "lazy"
  | "collection"
  | "supplied"
  | "context";

/** Something that a scope resolves to a `T`. `Scoped` is `true` when it is known to belong to one scope. */
export interface Service<T = unknown, Scoped extends boolean = boolean> {
  readonly name: string;
  readonly kind: ServiceKind;
  readonly [types]: { readonly value: T; readonly scoped: Scoped };
}

/** A token that gathers every service bound to it. */
export interface Collection<T> extends Service<T[]> {
  readonly kind: "collection";
}

/** A value that is given to a scope when it opens. */
export interface Supplied<T> extends Service<T, true> {
  readonly kind: "supplied";
}

/** Services by the names that their user knows them by. */
export type Dependencies = { readonly [key: string]: Service };

/** The values of some services, under the same keys. */
export type Resolved<D> = { -readonly [K in keyof D]: D[K] extends Service<infer T> ? T : never };

export type ScopedIfAny<D> = [{ [K in keyof D]: D[K] extends Service<unknown, true> ? K : never }[keyof D]] extends [
  never,
]
  ? boolean
  : true;

export type Unscoped<D> = {
  [K in keyof D]: D[K] extends Service<unknown, true>
    ? `A singleton outlives every scope, so it cannot depend on "${K & string}", which belongs to one. Make this service scoped.`
    : D[K];
};

/** What `bind` returns. */
export interface Binding {
  readonly target: Service;
  readonly service: Service;
  readonly [types]: "binding";
}

/** What `provide` returns. */
export type Provided = readonly [service: Service, value: unknown];

/** The last argument of a factory or a hook. */
export interface HookContext {
  /** Fires when this step runs out of time. It is never a request's signal. */
  readonly signal: AbortSignal;
}

/** The last argument of a disposer. */
export interface DisposeContext extends HookContext {
  /** Whether the invocation failed, or the service's own `init`. */
  readonly failed: boolean;
  readonly error: unknown;
}

/** Hooks of a service. Each one replaces the method that would otherwise be called on its value. */
export interface ServiceOptions<T> {
  /** Runs before anyone receives the value. Default: its `onInit` method. */
  init?: ((value: T, context: HookContext) => unknown) | false;
  /** Throws or returns `false` when unhealthy. Default: its `health` method. */
  health?: ((value: T, context: HookContext) => unknown) | false;
  /** Default: its `Symbol.asyncDispose` or `Symbol.dispose` method. */
  dispose?: ((value: T, context: DisposeContext) => unknown) | false;
  /** This service's own limits, in milliseconds. */
  timeouts?: { init?: number; dispose?: number; health?: number };
}

export interface SingletonOptions<T> extends ServiceOptions<T> {
  /** Create it when the container starts, not on first use. */
  eager?: boolean;
}

export interface ScopedOptions<T> extends ServiceOptions<T> {
  /** Share one instance within the nearest scope of this name, rather than have one in each nested scope. */
  scope?: string;
}
