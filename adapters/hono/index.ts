import type { Context, MiddlewareHandler, Next } from "hono";
import { rootOf } from "../../core/container/container.ts";
import type { Container, Scope } from "../../core/container/container.types.ts";
import { request } from "../../core/container/context.ts";
import { entriesOf, type Values } from "../../core/container/definition.ts";
import { Exchange } from "../../core/container/exchange.ts";
import { ServiceError } from "../../core/container/failure.ts";
import { hostedBy, supply } from "../../core/container/hosting.ts";
import { ScopeState } from "../../core/container/scope.ts";
import type { Dependencies, Provided, Resolved } from "../../core/container/service.types.ts";
import { standInContext, WatchedContext, type WorkerContext } from "../../core/container/wait-until.ts";
import { fail } from "../../core/errors.ts";
import { completeResponse, noteCompleteBodies } from "./complete-bodies.ts";

export interface ScopesOptions {
  /** Values for the request's scope, such as the tenant or the signed-in user. */
  values?: (c: Context) => readonly Provided[] | Promise<readonly Provided[]>;
}

/** The request that a scope serves. */
interface Claim {
  readonly c: Context;
  readonly raw: Request;
  /** The values that the scope had before it. */
  readonly values: readonly Provided[] | undefined;
  /** What `c.var.scope` was before: another container's scope. */
  readonly previous: ScopeState | undefined;
}

const claimOf = (scope: ScopeState | undefined) => scope?.held?.claim as Claim | undefined;

function executionContext(c: Context): WorkerContext | undefined {
  try {
    return c.executionCtx;
  } catch {
    // Hono throws where the platform has none.
    return undefined;
  }
}

/** The open scope of the invocation that this request is part of, if it has one already. */
function findHosted(root: ScopeState, c: Context, context: WorkerContext | undefined): ScopeState | undefined {
  const ours = (scope: ScopeState | undefined) => (scope?.root === root && !scope.closed ? scope : undefined);
  for (let scope = c.get("scope"); scope; scope = claimOf(scope)?.previous) if (ours(scope)) return scope;
  return (
    ours(hostedBy(c.req.raw)) ??
    ours(context && WatchedContext.find(context)?.host) ??
    ours(hostedBy(c.env?.lambdaContext)) ??
    ours(hostedBy(c.env?.event))
  );
}

/**
 * Middleware that gives each request a scope, as `c.var.scope`. Under `worker()` or `lambda()` it uses theirs.
 *
 * @example
 * const api = new Hono().use(scopes(app));
 */
export function scopes(app: Container, options?: ScopesOptions): MiddlewareHandler<{ Variables: { scope: Scope } }> {
  const root = rootOf(app);

  /** Runs the rest of the chain in `scope`, and notes its response there if the body is complete. */
  async function enter(scope: ScopeState, c: Context, next: Next, context: WorkerContext | undefined): Promise<void> {
    const { held } = scope;
    const { raw } = c.req;
    held.claim ??= { c, raw, values: held.values, previous: c.get("scope") } satisfies Claim;
    noteCompleteBodies(c);
    if (!context) Object.defineProperty(c, "executionCtx", { value: standInContext(scope), configurable: true });
    c.set("scope", scope);
    supply(scope, [[request, raw]]);
    try {
      if (options?.values) supply(scope, await options.values(c));
      await next();
    } catch (error) {
      scope.fail(error);
      throw error;
    }
    // Hono's error handler has turned the error into a response by now.
    if (c.error) scope.fail(c.error);
    held.complete = completeResponse(c);
  }

  async function open(c: Context, next: Next, context: WorkerContext | undefined, outer?: ScopeState): Promise<void> {
    const { raw } = c.req;
    if (!outer && (c.env?.requestContext || c.env?.lambdaContext)) {
      fail("CONFIGURATION", "On Lambda, wrap the handler in lambda(app, …), so that teardown ends before the freeze.");
    }
    // A further request within one invocation must not meet the first one's user or tenant. It gets a scope of its
    // own, which the invocation waits for.
    const given = outer
      ? {
          env: outer.held.env,
          id: outer.id,
          deadline: outer.deadline,
          signal: AbortSignal.any([outer.signal, raw.signal]),
          values: claimOf(outer)?.values,
          keeper: outer,
        }
      : // On Node, c.env holds the request and the response, and the environment is process.env.
        { env: c.env?.incoming ? undefined : c.env };
    let original: Response | undefined;
    const response = await new Exchange(context && WatchedContext.of(context), raw, given).respond(
      app,
      async (scope) => {
        await enter(scope, c, next, context);
        original = c.finalized ? c.res : undefined;
        return original;
      },
    );
    if (response && response !== original) {
      // Assigning over a response would merge the two.
      c.res = undefined;
      c.res = response;
    }
  }

  return (c, next) => {
    if (c.env instanceof ScopeState) {
      fail("CONFIGURATION", "Hono was given the scope as its env. Write { fetch: api }, not { fetch: api.fetch }.");
    }
    const context = executionContext(c);
    const hosted = findHosted(root, c, context);
    const claim = claimOf(hosted);
    const isFirst = hosted && (!claim || claim.c === c || claim.raw === c.req.raw || c.get("scope") === hosted);
    return isFirst ? enter(hosted, c, next, context) : open(c, next, context, hosted);
  };
}

/**
 * Middleware that resolves services in the request's scope and sets each as a typed variable.
 *
 * @example
 * api.get("/users", inject({ db }), async (c) => c.json(await c.var.db.select().from(users)));
 */
export function inject<D extends Dependencies>(services: D): MiddlewareHandler<{ Variables: Resolved<D> }> {
  if (Object.hasOwn(services, "scope")) fail("CONFIGURATION", "c.var.scope is taken. Inject under another key.");
  const wanted = entriesOf(services);
  return async (c, next) => {
    const variables = c as unknown as Context<{ Variables: Record<string, unknown> }>;
    const scope =
      (variables.get("scope") as Scope | undefined) ??
      fail("CONFIGURATION", "inject() found no scope. Add .use(scopes(app)) before this route.");
    try {
      let values = scope instanceof ScopeState && !scope.closed ? scope.take(wanted) : scope.get(services);
      if (values instanceof Promise) {
        values = await values;
        (scope as ScopeState).assertOpen?.();
      }
      for (const [key] of wanted) variables.set(key as string, (values as Values)[key]);
    } catch (error) {
      // A factory that throws an HTTPException, such as 401, means it as the answer.
      throw error instanceof ServiceError && "getResponse" in Object(error.cause) ? error.cause : error;
    }
    await next();
  };
}
