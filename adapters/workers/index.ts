import { rootOf } from "../../core/container/container.ts";
import type { Container, Scope, ScopeOptions } from "../../core/container/container.types.ts";
import { request as requestService } from "../../core/container/context.ts";
import { escalate, type FetchApplication, host, respond } from "../../core/container/hosting.ts";
import { fail } from "../../core/errors.ts";

/** The part of an `ExecutionContext` or a `DurableObjectState` that Selvedge uses. */
export interface WorkerContext {
  waitUntil(work: Promise<unknown>): void;
}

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
    const handle = (event: never, scope: Scope, env: Env, context: WorkerContext) => {
      if (name === "fetch") host(scope, context);
      return typeof given === "function"
        ? given(event, scope, env, context)
        : given.fetch(event, env as never, context as never);
    };
    entries[name] = (event, env, context) => {
      const handler = (scope: Scope) => handle(event, scope, env, context);
      if (name === "fetch") return withScope(app, { env, context, request: event }, handler);
      // No client is waiting, so the event's outcome can include its teardown: a queue retries if a disposer fails.
      const outcome = app.run(handler, { env }).catch((error) => escalate(app, error));
      context.waitUntil(outcome.catch(() => {}));
      return outcome;
    };
  }
  return entries as unknown as WorkerExport<Env>;
}

export interface WithScopeOptions extends ScopeOptions {
  env: unknown;
  context: WorkerContext;
  /** Gives the scope its `request`, id and signal. */
  request?: Request;
}

/**
 * Runs one method of a Durable Object or a `WorkerEntrypoint` in a scope. A response is returned at once, and teardown
 * follows its body. Any other result waits for teardown, so that an alarm is retried if a disposer fails.
 *
 * @example
 * fetch(request: Request) {
 *   return withScope(app, { env: this.env, context: this.ctx, request }, (scope) => handle(request, scope));
 * }
 */
export function withScope<T>(
  app: Container,
  { context, request, ...options }: WithScopeOptions,
  handler: (scope: Scope) => T,
): Promise<Awaited<T>> {
  if (typeof context?.waitUntil !== "function") {
    fail("CONFIGURATION", "A Worker's scope needs the execution context. Pass one that has waitUntil().");
  }
  return respond(
    app,
    {
      id: request?.headers.get("cf-ray") ?? undefined,
      signal: request?.signal,
      ...options,
      values: request ? [[requestService, request], ...(options.values ?? [])] : options.values,
      discardBody: request?.method === "HEAD",
      waitUntil: (work) => context.waitUntil(work),
    },
    (scope) => {
      host(scope, request);
      return handler(scope);
    },
  ).catch((error) => escalate(app, error));
}
