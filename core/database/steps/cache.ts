import type { Statement } from "../../contracts/dialect.ts";
import type { Result } from "../../contracts/driver.ts";
import { LOCKS, READS } from "../../contracts/plan.ts";
import { fail } from "../../errors.ts";
import { type Call, wantsCounts } from "../channel.ts";
import type { Read } from "./retry.ts";

/** Answers from the cache if the query asks for that, and otherwise through `load`. */
export function cached(
  call: Call,
  statements: readonly Statement[],
  load: (call: Call, read: Read) => Promise<readonly Result[]>,
): Promise<readonly Result[]> {
  const { channel, plan, options, signal } = call;
  const locks = plan.access === LOCKS;
  const wanted = locks ? undefined : options.cache;
  // A replica could fill the cache with what a write has just invalidated.
  const primary = !!(plan.access !== READS || options.primary || wanted);
  const read = { statements, primary, signal, locks, counts: wantsCounts(channel, plan) };
  if (!wanted || !statements.length) return load(call, read);
  const { driver, config, meter: request } = channel;
  const cache =
    config.cache ??
    fail("CONFIGURATION", "This query asks for a cache, and the database has none. Pass database() one.");
  const timeout = options.timeout ?? channel.timeout;
  return cache.read({ driver, statements, tables: plan.tables, options: wanted, request, signal, timeout }, () =>
    load(call, read),
  );
}
