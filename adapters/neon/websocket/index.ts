import type { TransactionalDriver } from "../../../core/contracts/driver.ts";
import { httpDriver } from "../http.ts";
import { connectionUrl, type NeonConfig, type NeonOptions } from "../shared.ts";
import { begin } from "./transaction.ts";

export type { NeonConfig, NeonOptions };

/**
 * The driver for Neon with interactive transactions. Statements and batches go over HTTP; each transaction opens a
 * WebSocket and closes it when it ends.
 *
 * @example
 * const db = database(neon(env.DATABASE_URL));
 * await db.transaction(async (tx) => tx.insert(users).values({ email: "a@example.com" }));
 */
export function neon(source: string | NeonConfig | undefined, options: NeonOptions = {}): TransactionalDriver {
  const url = connectionUrl(source);
  return { ...httpDriver(url, options), begin: (options) => begin(url, options) };
}
