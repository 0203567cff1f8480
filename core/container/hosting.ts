// What the platform adapters share.
import { rootOf } from "./container.ts";
import type { Container, Scope, ScopeOptions } from "./container.types.ts";
import { ServiceError } from "./resolve.ts";
import { watchBody } from "./response-body.ts";
import type { ScopeState } from "./scope.ts";
import type { Provided } from "./service.types.ts";

/** An application with a standard fetch method, such as a Hono instance. */
export interface FetchApplication {
  fetch(request: Request, env?: never, context?: never): Response | Promise<Response>;
}

const hosted = /* @__PURE__ */ new WeakMap<object, ScopeState>();

/** Lets middleware further in find `scope` by any of the platform's objects for this invocation. */
export function host(scope: Scope, ...keys: unknown[]): void {
  for (const key of keys) if (typeof key === "object" && key) hosted.set(key, scope as ScopeState);
}

export function findHosted(app: Container, ...keys: unknown[]): Scope | undefined {
  const root = rootOf(app);
  return keys.map((key) => hosted.get(key as object)).find((scope) => scope?.root === root && !scope.closed);
}

/** Adds values that became known only after the scope opened. */
export function supply(scope: Scope, values: readonly Provided[]): void {
  const state = scope as ScopeState;
  state.values = [...(state.values ?? []), ...values];
}

/** Rethrows. A platform logs an uncaught error without its cause, which is all that says why a service failed. */
export function escalate(app: Container, error: unknown): never {
  if (error instanceof ServiceError) rootOf(app).report(error);
  throw error;
}

export interface Exchange extends ScopeOptions {
  /** Keeps the invocation alive until teardown has ended. */
  waitUntil?: ((work: Promise<unknown>) => void) | undefined;
  /** True when nobody will read the body, as with HEAD. */
  discardBody?: boolean;
}

/**
 * Returns a response as soon as it is ready, and tears down once its body has ended. Any other result waits for
 * teardown, so that a disposer's failure reaches the caller.
 */
export function respond<T>(app: Container, exchange: Exchange, handler: (scope: Scope) => T): Promise<Awaited<T>> {
  return new Promise((resolve, reject) => {
    // All of it is in waitUntil from the start: a Worker whose client leaves is otherwise stopped where it stands,
    // with no teardown, and with any singleton that it was creating pending for ever.
    const whole = app
      .run(async (scope) => {
        try {
          const result = await handler(scope);
          if (!(result instanceof Response)) return result;
          const { response, ended } = await watchBody(result, exchange);
          resolve(response as Awaited<T>);
          await ended;
        } catch (error) {
          reject(error);
          throw error;
        }
      }, exchange)
      .then(resolve as (result: unknown) => void, reject);
    exchange.waitUntil?.(whole);
  });
}
