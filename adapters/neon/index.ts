import type { Driver } from "../../core/contracts/driver.ts";
import { httpDriver, type NeonClient } from "./http.ts";
import { connectionUrl, type NeonConfig, type NeonOptions } from "./shared.ts";

export type { NeonClient, NeonConfig, NeonOptions };

/**
 * The driver for Neon over HTTP, through `@neondatabase/serverless`. It has batches; for interactive transactions,
 * import it from `selvedge/neon/websocket`.
 *
 * @example
 * const db = database(neon(env.DATABASE_URL));
 */
export function neon(source: string | NeonConfig | NeonClient | undefined, options: NeonOptions = {}): Driver {
  return httpDriver(typeof source === "function" ? source : connectionUrl(source as NeonConfig), options);
}
