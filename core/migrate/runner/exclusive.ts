import { fail } from "../../errors.ts";
import { sleep } from "../../transport/signals.ts";
import { createHistory, type Entry, readHistory } from "./history.ts";
import { Lease, LeaseLost, StatementFailed } from "./lease.ts";
import type { Session } from "./session.ts";
import type { LeaseOptions } from "./types.ts";

/** What to do under the lease. */
export type Work = (lease: Lease) => Promise<void>;

const LONGEST_LEASE_MS = 86_400_000;

/**
 * Does what `decide` asks for as the only runner. `decide` sees the history before the lease is taken, so that having
 * nothing to do costs one read, and again once it is held; only then is an unfinished step known to be abandoned.
 * A runner that loses the lease queues for it again.
 */
export async function exclusively(
  session: Session,
  { leaseMs = 30_000, waitMs = 120_000, onProgress }: LeaseOptions,
  decide: (entries: readonly Entry[], held: boolean) => Promise<Work | undefined>,
): Promise<void> {
  if (!Number.isInteger(leaseMs) || leaseMs < 1 || leaseMs > LONGEST_LEASE_MS || !(waitMs >= 0))
    fail("CONFIGURATION", `"leaseMs" must be a whole number from 1 to ${LONGEST_LEASE_MS}, and "waitMs" at least 0.`);
  let deadline: number | undefined;
  for (let pause = 25; ; pause = Math.min(pause * 2, 2000)) {
    const entries = await readHistory(session);
    if (!(await decide(entries ?? [], false))) return;
    const lease = new Lease(session, leaseMs);
    try {
      if (await lease.acquire()) {
        if (!entries) await createHistory(session);
        const work = await decide((await readHistory(session)) ?? [], true);
        return await work?.(lease);
      }
    } catch (error) {
      if (!(error instanceof LeaseLost)) throw error instanceof StatementFailed ? error.cause : error;
    } finally {
      await lease.release();
    }
    if (deadline === undefined) onProgress?.({ type: "waiting" });
    deadline ??= Date.now() + waitMs;
    if (Date.now() >= deadline)
      fail(
        "MIGRATION_LOCKED",
        `Another runner still holds the migration lease after ${waitMs} ms. Try again, or raise "waitMs". If that runner died, its lease expires by itself.`,
      );
    await sleep(Math.min(pause * (0.5 + Math.random()), deadline - Date.now()), session.signal);
  }
}
