import { checkArguments, checkOptions } from "../expression/arguments.ts";
import { nPlusOneWarning, queryLogger } from "./logging.ts";
import type { DatabaseOptions } from "./options.ts";

const merge = (preset: DatabaseOptions, given: DatabaseOptions = {}): DatabaseOptions => ({
  ...given,
  timeout: given.timeout ?? preset.timeout,
  retry: { ...preset.retry, ...given.retry },
  hooks: [...(preset.hooks ?? []), ...(given.hooks ?? [])],
});

/**
 * Options for development: a timeout of 30 s, a log of failures and of queries from 100 ms, and the N+1 warning.
 * Yours take their place, except that hooks are added.
 *
 * @example
 * const db = database(libsql({ url, authToken }), defaultPreset());
 */
export function defaultPreset(options?: DatabaseOptions): DatabaseOptions {
  checkArguments(arguments, 1, "defaultPreset");
  checkOptions(options, ["timeout", "retry", "hooks"]);
  return merge({ timeout: 30_000, hooks: [queryLogger({ slow: 100 }), nPlusOneWarning()] }, options);
}

/**
 * Options for production: a timeout of 10 s, three retries of a read, and a log of failures and of queries from
 * 500 ms. Yours take their place, except that hooks are added.
 *
 * @example
 * const db = database(libsql({ url, authToken }), productionPreset({ timeout: 3000 }));
 */
export function productionPreset(options?: DatabaseOptions): DatabaseOptions {
  checkArguments(arguments, 1, "productionPreset");
  checkOptions(options, ["timeout", "retry", "hooks"]);
  return merge({ timeout: 10_000, retry: { retries: 3 }, hooks: [queryLogger()] }, options);
}

/**
 * Options for tests: no timer and no retry, so that a failure shows at once, and only the N+1 warning is logged.
 * Yours take their place, except that hooks are added.
 *
 * @example
 * const db = database(libsql(server.connection), testPreset());
 */
export function testPreset(options?: DatabaseOptions): DatabaseOptions {
  checkArguments(arguments, 1, "testPreset");
  checkOptions(options, ["timeout", "retry", "hooks"]);
  return merge({ retry: { retries: 0 }, hooks: [nPlusOneWarning()] }, options);
}
