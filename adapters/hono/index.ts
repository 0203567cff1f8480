import type { Context, MiddlewareHandler } from "hono";
import type { Container, Scope } from "../../core/container/container.types.ts";
import { request } from "../../core/container/context.ts";
import { findHosted, host, respond, supply } from "../../core/container/hosting.ts";
import { ServiceError } from "../../core/container/resolve.ts";
import { ScopeState } from "../../core/container/scope.ts";
import type { Dependencies, Provided, Resolved } from "../../core/container/service.types.ts";
import { fail } from "../../core/errors.ts";

export interface ScopesOptions {
  /** Values for the request's scope, such as the tenant or the signed-in user. */
  values?: (c: Context) => readonly Provided[] | Promise<readonly Provided[]>;
}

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
  return async (c, next) => {
    const { raw } = c.req;
    const env = c.env as Record<string, unknown> | undefined;
    if (env instanceof ScopeState) {
      fail("CONFIGURATION", "Hono was given the scope as its env. Write { fetch: api }, not { fetch: api.fetch }.");
    }
    const context = executionContext(c);
    const enter = async (scope: Scope) => {
      host(scope, c);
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
    if (hosted) return enter(hosted);

    if (env?.requestContext || env?.lambdaContext) {
      fail("CONFIGURATION", "On Lambda, wrap the handler in lambda(app, …), so that teardown ends before the freeze.");
    }

    let original: Response | undefined;
    const response = await respond(
      app,
      {
        // On Node, c.env holds the request and the response, and the environment is process.env.
        env: env?.incoming ? undefined : env,
        id: (context && raw.headers.get("cf-ray")) ?? undefined,
        signal: raw.signal,
        discardBody: raw.method === "HEAD",
        waitUntil: (work) => context?.waitUntil(work),
      },
      async (scope) => {
        await enter(scope);
        original = c.finalized ? c.res : undefined;
        return original;
      },
    );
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
