import type { Driver } from "../../contracts/driver.ts";
import type { Channel } from "../../database/channel.ts";

/** Any table may have changed, also by a migration that failed. It never rejects. */
export async function emptyCache(db: { readonly driver: Driver }): Promise<void> {
  await (db as { channel?: Channel }).channel?.config.cache?.written(db.driver, undefined);
}
