import { define } from "./definition.ts";
import type { Service } from "./service.types.ts";
import { optional, token } from "./tokens.ts";

export interface LogEntry {
  readonly level: "debug" | "info" | "warn" | "error";
  readonly message: string;
  /** The service that was given the logger. */
  readonly service: string | undefined;
  /** Undefined for singletons, which outlive invocations. */
  readonly invocationId: string | undefined;
  readonly [field: string]: unknown;
}

export type Logger = Readonly<Record<LogEntry["level"], (message: string, fields?: Record<string, unknown>) => void>>;

/**
 * Where `logger` sends its entries. Unbound, each goes to the console as one object.
 *
 * @example
 * bind(logWriter, constant("jsonLines", (entry: LogEntry) => console.log(JSON.stringify(entry))));
 */
export const logWriter: Service<(entry: LogEntry) => void> = /* @__PURE__ */ token("logWriter");

const taggedLogger = (): Service<Logger, false> =>
  define("context", "logger", {
    anonymous: true,
    dependencies: { writer: optional(logWriter) },
    read({ writer }, scope, service): Logger {
      const write = (writer as (entry: LogEntry) => void) ?? ((entry) => console[entry.level](entry));
      const at = (level: LogEntry["level"]) => (message: string, fields?: Record<string, unknown>) =>
        write({ ...fields, level, message, service, invocationId: scope.parent && scope.id });
      return { debug: at("debug"), info: at("info"), warn: at("warn"), error: at("error") };
    },
  });

/**
 * A logger tagged with the name of the service that receives it and the invocation's id.
 *
 * @example
 * const billing = scoped("billing", { logger }, ({ logger }) => new Billing(logger));
 */
export const logger: Service<Logger, false> = /* @__PURE__ */ taggedLogger();
