/// <reference lib="esnext.disposable" preserve="true" />
import { rootOf } from "../../core/container/container.ts";
import type { Container, Scope, ScopeOptions } from "../../core/container/container.types.ts";
import { request as requestService } from "../../core/container/context.ts";
import { detachedResponses, Exchange } from "../../core/container/exchange.ts";
import { escalate, type FetchApplication } from "../../core/container/hosting.ts";
import type { ScopeState } from "../../core/container/scope.ts";
import { WatchedContext, type WorkerContext } from "../../core/container/wait-until.ts";
import { fail } from "../../core/errors.ts";

export type { WorkerContext };

/** A cron trigger. Annotate the parameter to use Cloudflare's own type instead. */
export interface ScheduledEvent {
  readonly cron: string;
  readonly scheduledTime: number;
  noRetry(): void;
}

/** A batch from a queue. Annotate the parameter to type its bodies, or to use Cloudflare's own type. */
export interface QueueBatch<Body = unknown> {
  readonly queue: string;
  readonly messages: readonly {
    readonly id: string;
    readonly body: Body;
    readonly attempts: number;
    ack(): void;
    retry(options?: { delaySeconds?: number }): void;
  }[];
  ackAll(): void;
  retryAll(options?: { delaySeconds?: number }): void;
}

// Declared as a method, so that a handler may narrow its parameters to Cloudflare's types.
type Handler<Event, Env, Result = unknown> = {
  handle(event: Event, scope: Scope, env: Env, context: WorkerContext): Result;
}["handle"];

export interface WorkerHandlers<Env> {
  /** A function, or an application such as a Hono instance. */
  fetch?: Handler<Request, Env, Response | Promise<Response>> | FetchApplication;
  scheduled?: Handler<ScheduledEvent, Env>;
  queue?: Handler<QueueBatch, Env>;
  /** Any other event, such as `email` or `tail`. */
  [event: string]: Handler<never, Env> | FetchApplication | undefined;
}

type Entry<Event, Env, Result = void> = (event: Event, env: Env, context: WorkerContext) => Promise<Result>;

/** A Worker's default export. It has the methods that were given handlers. */
export interface WorkerExport<Env> {
  fetch: Entry<Request, Env, Response>;
  scheduled: Entry<ScheduledEvent, Env>;
  queue: Entry<QueueBatch, Env>;
}

/**
 * Makes a Worker whose handlers each run in a scope of their own.
 *
 * @example
 * export default worker(app, {
 *   fetch: async (request, scope) => Response.json(await (await scope.get(db)).select().from(users)),
 *   scheduled: async (event, scope) => (await scope.get(cleaner)).run(),
 * });
 */
export function worker<Env = unknown>(app: Container, handlers: WorkerHandlers<Env>): WorkerExport<Env> {
  rootOf(app);
  const entries: Record<string, Entry<never, Env, unknown>> = {};
  for (const [name, given] of Object.entries(handlers)) {
    if (given === undefined) continue;
    if (typeof (name === "fetch" && typeof given === "object" ? given?.fetch : given) !== "function") {
      fail("CONFIGURATION", `The "${name}" handler must be a function. For a Hono app, write { fetch: api }.`);
    }
    entries[name] = name === "fetch" ? fetchEntry(app, given) : eventEntry(app, given as Handler<never, Env>);
  }
  return entries as unknown as WorkerExport<Env>;
}

function watch(context: WorkerContext): WatchedContext {
  if (typeof context?.waitUntil !== "function") {
    fail("CONFIGURATION", "A Worker's scope needs the execution context. Pass one that has waitUntil().");
  }
  return WatchedContext.of(context);
}

function fetchEntry<Env>(app: Container, given: Handler<never, Env> | FetchApplication): Entry<Request, Env, unknown> {
  return (request, env, context) => {
    const watched = watch(context);
    const exchange = new Exchange(watched, request, { env, values: [[requestService, request]] });
    exchange.uncaught = true;
    return exchange.respond(app, (scope) => {
      watched.host = scope;
      // An application is given the context, and can find the scope by that.
      if (typeof given === "function" || WatchedContext.find(context) !== watched) exchange.hostRequest();
      return typeof given === "function"
        ? given(request as never, scope, env, context)
        : given.fetch(request, env as never, context as never);
    });
  };
}

function eventEntry<Env>(app: Container, handler: Handler<never, Env>): Entry<never, Env, unknown> {
  return (event, env, context) => {
    const watched = watch(context);
    // A cron trigger may leave minutes of work to waitUntil, and the platform has its own limit for that.
    const guest = { scope: undefined as ScopeState | undefined, finished: false, patience: Infinity };
    const handle = (scope: Scope) => {
      guest.scope = scope as ScopeState;
      return handler(event, scope, env, context);
    };
    watched.admit(guest);
    // No client is waiting, so the event's outcome can include its teardown: a queue retries if a disposer fails.
    const outcome = app.run(handle, { env }).catch((error) => escalate(app, error));
    watched.keepAlive(outcome.catch(() => {}).then(() => watched.dismiss(guest)));
    return outcome;
  };
}

/**
 * Says that a response's body does not use the scope. It is then sent untouched, and teardown does not wait for it.
 * That saves CPU time, most of all for a large body.
 *
 * @example
 * export default worker(app, { fetch: async (request, scope) => detached(Response.json(await list(scope))) });
 */
export function detached<R extends Response>(response: R): R {
  if (!(response instanceof Response)) fail("CONFIGURATION", "detached() takes a Response. Await it first.");
  detachedResponses.add(response);
  return response;
}

const exchanges = /* @__PURE__ */ new WeakMap<Scope, Exchange>();

export interface WithScopeOptions extends ScopeOptions {
  env: unknown;
  context: WorkerContext;
  /** Gives the scope its `request`, id and signal. */
  request?: Request;
  /**
   * With `false`, the result is returned before deferred work and teardown, and a disposer's error goes only to
   * `onError`. A response never waits. Default true.
   */
  awaitTeardown?: boolean;
}

/**
 * Runs a method of a Durable Object or a `WorkerEntrypoint`, or a Workflow's step, in a scope. A response is returned
 * at once, and teardown follows its body. Any other result waits for teardown, so that an alarm or a step is retried
 * if a disposer fails.
 *
 * @example
 * fetch(request: Request) {
 *   return withScope(app, { env: this.env, context: this.ctx, request }, (scope) => handle(request, scope));
 * }
 */
export function withScope<T>(
  app: Container,
  { context, request, awaitTeardown = true, ...options }: WithScopeOptions,
  handler: (scope: Scope) => T,
): Promise<Awaited<T>> {
  const exchange = new Exchange(watch(context), request, options);
  if (request) exchange.values = [[requestService, request], ...(options.values ?? [])];
  exchange.awaitTeardown = awaitTeardown;
  exchange.uncaught = true;
  return exchange.respond(app, (scope) => {
    exchange.hostRequest();
    exchanges.set(scope, exchange);
    return handler(scope);
  });
}

/**
 * Keeps the scope of `withScope` open until `target` is disposed, which for an `RpcTarget` or a function that a method
 * returns is when the caller has let go of its stub. The method's result does not wait.
 *
 * @example
 * openCart() {
 *   return withScope(app, { env: this.env, context: this.ctx }, async (scope) =>
 *     keepScope(scope, new Cart(await scope.get(db))),
 *   );
 * }
 */
export function keepScope<T extends object>(scope: Scope, target: T): T & Disposable {
  const exchange =
    exchanges.get(scope) ?? fail("CONFIGURATION", "keepScope() takes the scope that withScope() gave its handler.");
  if (exchange.finished) fail("SCOPE_CLOSED", "The scope is closing. Call keepScope() before the method returns.");
  const own = (target as Partial<Disposable>)[Symbol.dispose];
  let letGo: () => void;
  const value = () => {
    try {
      own?.call(target);
    } finally {
      letGo();
    }
  };
  Object.defineProperty(target, Symbol.dispose, { value, configurable: true });
  exchange.kept ??= [];
  exchange.kept.push(
    new Promise<void>((resolve) => {
      letGo = resolve;
    }),
  );
  return target as T & Disposable;
}
