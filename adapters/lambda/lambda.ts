import { rootOf } from "../../core/container/container.ts";
import type { Container, Scope } from "../../core/container/container.types.ts";
import { escalate, host } from "../../core/container/hosting.ts";
import type { Supplied } from "../../core/container/service.types.ts";
import { supplied } from "../../core/container/tokens.ts";
import { fail } from "../../core/errors.ts";
import { Deadline } from "./deadline.ts";

/** The part of Lambda's context that Selvedge uses. Annotate the parameter to use the full type. */
export interface LambdaContext {
  readonly awsRequestId: string;
  getRemainingTimeInMillis(): number;
}

export type LambdaHandler<Event, Result, Context = LambdaContext> = (
  event: Event,
  scope: Scope,
  context: Context,
) => Result | Promise<Result>;

export interface LambdaOptions {
  /** How many milliseconds before the deadline the signal fires. Default 500; never over half of the time left. */
  margin?: number;
  /** Whether SIGTERM stops the container and then ends the process. Default: true when running on Lambda. */
  shutdown?: boolean;
}

/**
 * Lambda's context object for this invocation.
 *
 * @example
 * const timeLeft = scoped("timeLeft", { lambdaContext }, ({ lambdaContext }) => lambdaContext.getRemainingTimeInMillis);
 */
export const lambdaContext: Supplied<LambdaContext> = /* @__PURE__ */ supplied("lambdaContext");

const stopOnSigterm = /* @__PURE__ */ new Set<Container>();

function watchSigterm(app: Container): void {
  if (!stopOnSigterm.size) {
    process.once("SIGTERM", async () => {
      const reports = await Promise.all([...stopOnSigterm].map((each) => each.stop()));
      // Another listener may still be at work, and then ending the process is left to it or to Lambda.
      if (!process.listenerCount("SIGTERM")) process.exit(reports.some((report) => report.errors.length) ? 1 : 0);
    });
  }
  stopOnSigterm.add(app);
}

/**
 * Makes a Lambda handler that runs each invocation in a scope. Deferred work and teardown end before it returns.
 *
 * @example
 * export const handler = lambda(app, async (event: { id: number }, scope) => (await scope.get(orders)).ship(event.id));
 */
export function lambda<Event, Result, Context extends LambdaContext = LambdaContext>(
  app: Container,
  handler: LambdaHandler<Event, Result, Context>,
  { margin = 500, shutdown = !!process.env.AWS_LAMBDA_RUNTIME_API }: LambdaOptions = {},
): (event: Event, context: Context) => Promise<Result> {
  rootOf(app);
  if (typeof handler !== "function") {
    fail("CONFIGURATION", "lambda() takes a function. For a Hono app, write lambda(app, apiGateway(api)).");
  }
  if (!(margin >= 0)) fail("CONFIGURATION", "margin must be a number of milliseconds, 0 or more.");
  if (shutdown) watchSigterm(app);

  return async (event, context) => {
    if (typeof context?.getRemainingTimeInMillis !== "function") {
      fail("CONFIGURATION", "The handler needs Lambda's context, with awsRequestId and getRemainingTimeInMillis().");
    }
    const remaining = Math.min(Math.max(context.getRemainingTimeInMillis(), 0), 2 ** 31 - 1);
    const deadline = new Deadline(remaining, Math.min(margin, remaining / 2));
    try {
      // A start that outlasts this invocation must not go on to run its handler, which nothing else would stop.
      await Promise.race([app.start(), deadline.overdue]);
      return await app.run(
        async (scope) => {
          host(scope, event, context);
          const result = await deadline.limit(scope, () => handler(event, scope, context));
          if (Object.prototype.toString.call(result) === "[object Response]") {
            fail("CONFIGURATION", "Lambda would send a Response as {}. Write lambda(app, apiGateway(handler)).");
          }
          return result;
        },
        {
          id: context.awsRequestId,
          deadline: Date.now() + remaining,
          signal: deadline.signal,
          values: [[lambdaContext, context]],
        },
      );
    } catch (error) {
      return escalate(app, error);
    } finally {
      deadline.cancel();
    }
  };
}
