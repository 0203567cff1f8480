import { rootOf } from "./container.ts";
import type { Container } from "./container.types.ts";
import { checkHealth, type HealthOptions, reportUnhealthy } from "./health.ts";
import { ScopeState } from "./scope.ts";

const answer = (status: number, text: string, headers?: Record<string, string>) =>
  Response.json({ status: text }, { status, headers: { "cache-control": "no-store", ...headers } });

/**
 * A fetch handler for GET and HEAD on paths that end in `/live` and `/ready`. It answers 200 or 503 and names no
 * service or error; those go to the container's `onError`.
 *
 * @example
 * const health = healthHandler(app, { timeout: 2000 });
 * api.all("/health/*", (c) => health(c.req.raw));
 */
export function healthHandler(
  app: Container,
  options?: HealthOptions,
): (request: Request, env?: unknown) => Promise<Response> {
  const root = rootOf(app);
  return async ({ url, method }, env) => {
    const probe = /\/(live|ready)\/?$/.exec(new URL(url).pathname)?.[1];
    if (!probe) return answer(404, "not found");
    if (method !== "GET" && method !== "HEAD") return answer(405, "method not allowed", { allow: "GET, HEAD" });
    if (probe === "live") return answer(200, "ok");
    // As a handler of worker() or apiGateway(), its second argument is the scope.
    const report = await checkHealth(app, { ...options, env: env instanceof ScopeState ? env.held.env : env });
    reportUnhealthy(root, report);
    return report.healthy ? answer(200, "ok") : answer(503, "unavailable");
  };
}
