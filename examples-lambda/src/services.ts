import { database, productionPreset } from "selvedge";
import {
  bind,
  constant,
  container,
  environment,
  invocation,
  type LogEntry,
  logger,
  logWriter,
  scoped,
  signal,
  singleton,
} from "selvedge/container";
import { driverFor } from "./driver.ts";

/** Made once per execution environment, in its init phase. */
const primary = singleton(
  "primary",
  { env: environment(), logger },
  ({ env, logger }) => {
    const driver = driverFor(env);
    logger.info("init", { driver: driver.name });
    return database(driver, productionPreset());
  },
  { eager: true },
);

/** The handle of one invocation or one SQS record. Its signal fires shortly before Lambda's deadline. */
export const db = scoped("db", { primary, signal }, ({ primary, signal }) => primary.forRequest({ signal }));

/** Writes one line at teardown, which ends before Lambda freezes the process. */
export const usageLog = scoped("usageLog", { db, invocation, logger }, ({ db, invocation, logger }) => ({
  [Symbol.dispose]: () => logger.info("teardown", { coldStart: invocation.coldStart, ...db.stats }),
}));

const jsonLines = constant("jsonLines", (entry: LogEntry) => console.log(JSON.stringify(entry)));

export const app = container({ services: [db, usageLog], bindings: [bind(logWriter, jsonLines)] });
