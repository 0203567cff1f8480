import { fail } from "../../core/errors.ts";
import { Faults } from "./faults.ts";
import { listen } from "./http.ts";
import { libsqlService } from "./libsql/service.ts";
import { neonService } from "./neon/service.ts";
import { checkOptions } from "./options.ts";
import { planetScaleService } from "./planetscale/service.ts";
import type { DatabaseKind, LocalDatabase, LocalDatabaseOptions } from "./types.ts";

const services = { libsql: libsqlService, neon: neonService, planetscale: planetScaleService };

/**
 * Starts a server on loopback that speaks a hosted database's protocol, in front of a real engine.
 *
 * @example
 * await using server = await startDatabase("neon", { latency: 20 });
 * const db = database(neon(server.connection));
 */
export async function startDatabase<Kind extends DatabaseKind>(
  kind: Kind,
  options: LocalDatabaseOptions<Kind> = {},
): Promise<LocalDatabase<Kind>> {
  if (!Object.hasOwn(services, kind)) {
    fail("CONFIGURATION", 'startDatabase takes "libsql", "neon" or "planetscale". For D1, use miniflare.');
  }
  checkOptions(kind, options);
  const service = await services[kind](options);
  const faults = new Faults();
  const http = await listen(service, faults, options).catch(async (error) => {
    await service.close();
    throw error;
  });
  let closed: Promise<void> | undefined;
  const close = () => {
    closed ??= http.close().finally(() => service.close());
    return closed;
  };
  return {
    kind,
    connection: service.connection(http.host) as LocalDatabase<Kind>["connection"],
    get requests() {
      return http.requests();
    },
    get open() {
      return service.open();
    },
    inject(fault) {
      if (fault?.type === "crash" && !service.crashed) {
        fail("CONFIGURATION", `The "crash" fault is Neon's. On ${kind}, use "reset" or "status".`);
      }
      return faults.add(fault);
    },
    clearFaults: () => faults.clear(),
    close,
    [Symbol.asyncDispose]: close,
  };
}
