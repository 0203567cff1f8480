import type { Connection, Driver, DriverSession } from "../contracts/driver.ts";
import type { DatabaseOptions } from "./options.ts";

/** Chooses the connection for each round trip. */
export interface Router {
  /** `primary` is true for a read that must be fresh. */
  forRead(primary: boolean | undefined): Connection;
  /** `opaque` is true for raw SQL, which may only read. */
  forWrite(opaque: boolean): Connection;
  willWrite(): void;
  bookmark?(): string | undefined;
}

const pickReplica = (driver: Driver, { replicas, chooseReplica }: DatabaseOptions): Driver =>
  replicas?.length
    ? (chooseReplica?.(replicas) ?? (replicas[Math.floor(Math.random() * replicas.length)] as Driver))
    : driver;

/** Remembers nothing, and picks a replica for each read. */
export const sharedRouter = (driver: Driver, config: DatabaseOptions): Router => ({
  forRead: (primary) => (primary ? driver : pickReplica(driver, config)),
  forWrite: () => driver,
  willWrite() {},
});

/** Reads its own writes: through the database's sessions, or by keeping to one replica until it writes. */
export function requestRouter(driver: Driver, config: DatabaseOptions, bookmark: string | undefined): Router {
  const hasSessions = driver.session && !config.replicas?.length;
  let session: DriverSession | undefined;
  let reader: Connection | undefined;
  const inSession = (fresh: boolean | undefined): Connection => {
    // A session that starts at the primary is ahead of the one that it replaces.
    if (fresh || !session) session = (driver as Required<Driver>).session(fresh ? "first-primary" : bookmark);
    return session;
  };
  return {
    forRead(primary) {
      if (hasSessions) return inSession(primary);
      if (primary) return driver;
      reader ??= pickReplica(driver, config);
      return reader;
    },
    forWrite: (opaque) => (hasSessions ? inSession(opaque) : driver),
    willWrite() {
      reader = driver;
    },
    bookmark: () => session?.bookmark() ?? bookmark,
  };
}
