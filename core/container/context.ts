import type { Defer, Invocation, Scope } from "./container.types.ts";
import { define } from "./definition.ts";
import type { ScopeState } from "./scope.ts";
import type { Service, Supplied } from "./service.types.ts";
import { supplied } from "./tokens.ts";

const fromScope = <T, Scoped extends boolean>(name: string, scoped: Scoped, read: (scope: ScopeState) => T) =>
  define<Service<T, Scoped>>("context", name, { anonymous: true, scoped, read: (_, scope) => read(scope) });

const factsOf = (scope: ScopeState): Invocation => ({
  id: scope.id,
  coldStart: scope.coldStart,
  deadline: scope.deadline,
  defer: scope.defer,
  get signal() {
    return scope.signal;
  },
  get failed() {
    return scope.failed;
  },
});

const env = /* @__PURE__ */ fromScope(
  "environment",
  false,
  (scope) => scope.held.env ?? (globalThis as { process?: { env: unknown } }).process?.env,
);

/**
 * The Worker's bindings, or `process.env`.
 *
 * @example
 * const env = environment<{ DATABASE_URL: string }>();
 */
export function environment<Env = Record<string, string | undefined>>(): Service<NoInfer<Env>, false> {
  return env as Service<Env, false>;
}

/**
 * The invocation's id, cold-start flag, deadline, signal and `defer`.
 *
 * @example
 * const trace = scoped("trace", { invocation }, ({ invocation }) => new Trace(invocation.id));
 */
export const invocation: Service<Invocation, true> = /* @__PURE__ */ fromScope("invocation", true, factsOf);

/**
 * The scope that the receiving service lives in, to open nested scopes or to choose a service at run time.
 *
 * @example
 * const jobs = scoped("jobs", { scope: currentScope }, ({ scope }) => (job: Job) => scope.run((own) => job.run(own)));
 */
export const currentScope: Service<Scope, true> = /* @__PURE__ */ fromScope("currentScope", true, (scope) => scope);

/**
 * Fires when the caller leaves or time runs short, and at the latest after teardown.
 *
 * @example
 * const db = scoped("db", { primary, signal }, ({ primary, signal }) => primary.forRequest({ signal }));
 */
export const signal: Service<AbortSignal, true> = /* @__PURE__ */ fromScope("signal", true, (scope) => scope.signal);

/**
 * Registers work to finish after the handler and before teardown.
 *
 * @example
 * const notify = scoped("notify", { defer }, ({ defer }) => (url: string) => defer(() => fetch(url)));
 */
export const defer: Service<Defer, true> = /* @__PURE__ */ fromScope("defer", true, (scope) => scope.defer);

/**
 * The HTTP request, which `worker`, `apiGateway` and Hono's `scopes` supply.
 *
 * @example
 * const locale = scoped("locale", { request }, ({ request }) => request.headers.get("accept-language"));
 */
export const request: Supplied<Request> = /* @__PURE__ */ supplied("request");
