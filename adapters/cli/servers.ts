import type { Driver } from "../../core/contracts/driver.ts";
import { hasCode } from "../../core/errors.ts";
import { isLoopback } from "../../core/transport/configuration.ts";
import { needing } from "./load-module.ts";

/** The drivers that need only a URL. Each is loaded when it is used, with its client. */
export const byUrl = {
  neon: async (url: string): Promise<Driver> => (await import("../neon/fetch/index.ts")).neon(url),
  planetscale: async (url: string): Promise<Driver> =>
    (await needing("@planetscale/database", import("../planetscale/index.ts"))).planetscale({ url }),
  pg: async (url: string): Promise<Driver> => (await needing("pg", import("../pg/index.ts"))).pg(url),
  mysql2: async (url: string): Promise<Driver> => (await needing("mysql2", import("../mysql2/index.ts"))).mysql2(url),
};

async function answering(driver: Driver): Promise<Driver> {
  try {
    await driver.execute({ sql: "select 1", params: [] }, {});
    return driver;
  } catch (error) {
    await driver.close?.();
    throw error;
  }
}

const orElse = (first: Promise<Driver>, second: () => Promise<Driver>): Promise<Driver> =>
  first.catch((error) => (hasCode(error, "CONFIGURATION") ? second() : Promise.reject(error)));

/** Tells Neon from a plain server, for a URL that came without the name of a driver. */
export function neonOrPostgres(url: string): Promise<Driver> {
  if (!URL.canParse(url)) return byUrl.neon(url);
  const address = new URL(url);
  if (address.hostname.endsWith(".neon.tech")) return byUrl.neon(url);
  // Neon serves other hosts too, and takes plain connections on them all.
  if (!isLoopback(address)) return orElse(byUrl.pg(url), () => byUrl.neon(url));
  return orElse(byUrl.neon(url).then(answering), () => byUrl.pg(url));
}

/** Tells PlanetScale from a plain server, for a URL that came without the name of a driver. */
export async function planetScaleOrMysql(url: string): Promise<Driver> {
  if (!URL.canParse(url) || new URL(url).hostname.endsWith(".psdb.cloud")) return byUrl.planetscale(url);
  try {
    return await answering(await byUrl.mysql2(url));
  } catch (error) {
    if (!hasCode(error, "CONFIGURATION", "NETWORK", "TIMEOUT")) throw error;
    // The host may be a proxy of PlanetScale's HTTP. If that fails too, the first error is the likelier one.
    return byUrl
      .planetscale(url)
      .then(answering)
      .catch(() => Promise.reject(error));
  }
}
