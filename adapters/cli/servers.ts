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

type Connect = (url: string) => Promise<Driver>;

/** A plain server if one answers. Otherwise the host may be a proxy of the vendor's HTTP. */
async function plainFirst(url: string, plain: Connect, vendor: Connect): Promise<Driver> {
  try {
    return await answering(await plain(url));
  } catch (error) {
    if (!hasCode(error, "CONFIGURATION", "NETWORK", "TIMEOUT")) throw error;
    // Unless the proxy is there and refuses the credentials, the first error is the likelier one.
    return vendor(url)
      .then(answering)
      .catch((second) => Promise.reject(hasCode(second, "AUTHENTICATION") ? second : error));
  }
}

/** Tells Neon from a plain server, for a URL that came without the name of a driver. */
export function neonOrPostgres(url: string): Promise<Driver> {
  if (!URL.canParse(url) || new URL(url).hostname.endsWith(".neon.tech")) return byUrl.neon(url);
  if (!isLoopback(new URL(url))) return plainFirst(url, byUrl.pg, byUrl.neon);
  return byUrl
    .neon(url)
    .then(answering)
    .catch((error) => (hasCode(error, "CONFIGURATION") ? byUrl.pg(url) : Promise.reject(error)));
}

/** Tells PlanetScale from a plain server, for a URL that came without the name of a driver. */
export function planetScaleOrMysql(url: string): Promise<Driver> {
  if (!URL.canParse(url) || new URL(url).hostname.endsWith(".psdb.cloud")) return byUrl.planetscale(url);
  return plainFirst(url, byUrl.mysql2, byUrl.planetscale);
}
