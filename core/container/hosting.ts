// What the platform adapters share.
import { rootOf } from "./container.ts";
import type { Container, Scope } from "./container.types.ts";
import { ServiceError } from "./failure.ts";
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

/** workerd's objects outlive minor collections, and would take the scope and all its instances along. */
export function unhost(scope: Scope | undefined, key: object): void {
  if (hosted.get(key) === scope) hosted.delete(key);
}

export const hostedBy = (key: unknown): ScopeState | undefined => hosted.get(key as object);

/** Adds values that became known only after the scope opened. */
export function supply(scope: Scope, values: readonly Provided[]): void {
  const { held } = scope as ScopeState;
  held.values = [...(held.values ?? []), ...values];
}

/** A platform logs an uncaught error without its cause, which is all that says why a service failed. */
export function reportUncaught(app: Container, error: unknown): void {
  if (error instanceof ServiceError) rootOf(app).report(error);
}

export function escalate(app: Container, error: unknown): never {
  reportUncaught(app, error);
  throw error;
}
