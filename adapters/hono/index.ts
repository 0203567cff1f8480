import type { Context, MiddlewareHandler } from "hono";
import { rootOf } from "../../core/container/container.ts";
import type { Container, Scope } from "../../core/container/container.types.ts";
import { request } from "../../core/container/context.ts";
import { type Exchange, findHosted, host, respond, supply } from "../../core/container/hosting.ts";
import { ServiceError } from "../../core/container/resolve.ts";
import { ScopeState } from "../../core/container/scope.ts";
import type { Dependencies, Provided, Resolved } from "../../core/container/service.types.ts";
import { fail } from "../../core/errors.ts";

export interface ScopesOptions {
  /** Values for the request's scope, such as the tenant or the signed-in user. */
  values?: (c: Context) => readonly Provided[] | Promise<readonly Provided[]>;
}

/** The request that a scope serves, and the values that the scope had before it. */
const claims = /* @__PURE__ */ new WeakMap<Scope, { c: Context; raw: Request; values: ScopeState["values"] }>();

function executionContext(c: Context): { waitUntil(work: Promise<unknown>): void } | undefined {
  try {
    return c.executionCtx;
  } catch {
    // Hono throws where the platform has none.
    return undefined;
  }
}

/**
 * Middleware that gives each request a scope, as `c.var.scope`. Under `worker()` or `lambda()` it uses theirs.
 *
 * @example
 * const api = new Hono().use(scopes(app));
 */
export function scopes(app: Container, options?: ScopesOptions): MiddlewareHandler<{ Variables: { scope: Scope } }> {
  rootOf(app);
  return async (c, next) => {
    const { raw } = c.req;
    const env = c.env as Record<string, unknown> | undefined;
    if (env instanceof ScopeState) {
      fail("CONFIGURATION", "Hono was given the scope as its env. Write { fetch: api }, not { fetch: api.fetch }.");
    }
    const context = executionContext(c);
    const enter = async (scope: Scope) => {
      host(scope, c);
      if (!claims.has(scope)) claims.set(scope, { c, raw, values: (scope as ScopeState).values });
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
    };

    const hosted = findHosted(app, c, raw, context, env?.lambdaContext, env?.event);
    const claim = hosted && claims.get(hosted);
    if (hosted && (!claim || claim.c === c || claim.raw === raw)) return enter(hosted);

    if (!hosted && (env?.requestContext || env?.lambdaContext)) {
      fail("CONFIGURATION", "On Lambda, wrap the handler in lambda(app, …), so that teardown ends before the freeze.");
    }

    // A further request within one invocation must not meet the first one's user or tenant. It gets a scope of its
    // own, which the invocation waits for.
    const outer = hosted as ScopeState | undefined;
    const exchange: Exchange = outer
      ? {
          env: outer.env,
          id: outer.id,
          deadline: outer.deadline,
          signal: AbortSignal.any([outer.signal, raw.signal]),
          values: claim?.values,
          waitUntil: outer.defer,
        }
      : {
          // On Node, c.env holds the request and the response, and the environment is process.env.
          env: env?.incoming ? undefined : env,
          id: (context && raw.headers.get("cf-ray")) ?? undefined,
          signal: raw.signal,
          waitUntil: (work) => context?.waitUntil(work),
        };
    let original: Response | undefined;
    const response = await respond(app, { ...exchange, discardBody: raw.method === "HEAD" }, async (scope) => {
      (scope as ScopeState).overdue = outer?.overdue;
      await enter(scope);
      original = c.finalized ? c.res : undefined;
      return original;
    });
    if (response && response !== original) {
      // Assigning over a response would merge the two.
      c.res = undefined;
      c.res = response;
    }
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
  return async (c, next) => {
    const variables = c as unknown as Context<{ Variables: Record<string, unknown> }>;
    const scope =
      (variables.get("scope") as Scope | undefined) ??
      fail("CONFIGURATION", "inject() found no scope. Add .use(scopes(app)) before this route.");
    const values = await scope.get(services).catch((error) => {
      // A factory that throws an HTTPException, such as 401, means it as the answer.
      throw error instanceof ServiceError && "getResponse" in Object(error.cause) ? error.cause : error;
    });
    for (const [key, value] of Object.entries(values)) variables.set(key, value);
    await next();
  };
}
