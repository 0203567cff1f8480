import { rootOf } from "./container.ts";
import type { Container, TeardownReport } from "./container.types.ts";
import { hurry } from "./hurry.ts";
import { checkLimit, type Limit, onLimit } from "./limit.ts";

/**
 * Like `app.stop()`, within one limit. Deferred work has the first half of the timeout, and the disposers share what is
 * left. Once the signal fires, nothing more is waited for. Every disposer is called either way, in order.
 *
 * @example
 * const { errors } = await stopWithin(app, { timeout: 5000 });
 */
export async function stopWithin(app: Container, limit: Limit = {}): Promise<TeardownReport> {
  const root = rootOf(app);
  checkLimit(limit);
  const end = performance.now() + (limit.timeout ?? 0);
  const cancel = onLimit(limit, "Stopping", 1 / 2, (error) =>
    hurry(root, limit.signal?.aborted ? 0 : end - performance.now(), error),
  );
  return app.stop().finally(cancel);
}
