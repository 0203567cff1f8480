import { setTimeout as sleep } from "node:timers/promises";
import { rootOf } from "../../core/container/container.ts";
import { checkHealth, type HealthOptions, reportUnhealthy } from "../../core/container/health.ts";
import { checkLimit } from "../../core/container/limit.ts";
import type { Service } from "../../core/container/service.types.ts";
import { fail } from "../../core/errors.ts";
import { defineRunner, type Runner } from "./runner.ts";

export interface HealthMonitorOptions extends Omit<HealthOptions, "signal"> {
  /** Milliseconds before the first check, and between checks. Default 10,000. */
  interval?: number;
  /** How many checks in a row must fail. Default 3. */
  failures?: number;
}

/**
 * A runner that fails, and so stops the others, when the container stays unhealthy. Each failed check goes to
 * `onError`. It does not keep the container running once the other runners have returned.
 *
 * @example
 * await runUntilStopped(app, { runners: [server, healthMonitor({ interval: 5000, failures: 3 })] });
 */
export function healthMonitor(options: HealthMonitorOptions = {}): Service<Runner, false> {
  const { interval = 10_000, failures = 3, ...health } = options;
  if (!(interval > 0 && interval < 2 ** 31))
    fail("CONFIGURATION", "interval must be a number of milliseconds above 0.");
  if (!Number.isInteger(failures) || failures < 1) fail("CONFIGURATION", "failures must be 1 or more.");
  checkLimit(health);
  return defineRunner("healthMonitor", {}, "background", async (_, { signal, app }) => {
    for (let inARow = 0; ; ) {
      await sleep(interval, undefined, { signal });
      const report = await checkHealth(app, { ...health, signal });
      if (signal.aborted) return;
      reportUnhealthy(rootOf(app), report);
      inARow = report.healthy ? 0 : inARow + 1;
      if (inARow < failures) continue;
      const unhealthy = report.checks.filter(({ healthy }) => !healthy);
      const names = unhealthy.map(({ name }) => name).join(", ");
      fail("SERVICE_FAILED", `Unhealthy at ${failures} checks in a row: ${names}.`, { cause: unhealthy[0]?.error });
    }
  });
}
