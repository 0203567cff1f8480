import type { Statement } from "../../../core/contracts/dialect.ts";
import type { CallOptions, Driver } from "../../../core/contracts/driver.ts";
import { postgresFailure } from "../../../core/dialects/postgres/failure.ts";
import { attempt } from "../../../core/transport/call.ts";
import { answered } from "../../../core/transport/http.ts";
import { fetchFrom } from "../not-neon.ts";
import {
  type Answer,
  connectionUrl,
  describe,
  endpoint,
  type NeonConfig,
  type NeonOptions,
  toResult,
} from "../shared.ts";

export type { NeonConfig, NeonOptions };

const toQuery = ({ sql, params }: Statement) => ({
  query: sql.toWellFormed(),
  params: params.map((value) => (value === null ? null : `${value}`.toWellFormed())),
});

/**
 * The driver for Neon over HTTP with `fetch` alone, for the smallest bundle. It needs no other package.
 *
 * @example
 * const db = database(neon(env.DATABASE_URL));
 */
export function neon(source: string | NeonConfig | undefined, options: NeonOptions = {}): Driver {
  const url = connectionUrl(source);
  const target = endpoint(url);
  const connection = url.href.replace(/^\w+/, "postgresql");

  const post = <T>(
    { signal }: CallOptions,
    body: object,
    read: (reply: Answer & { results: Answer[] }) => T,
    extra?: object,
  ) =>
    attempt(signal, async () => {
      const headers = {
        "Neon-Connection-String": connection,
        "Neon-Raw-Text-Output": "true",
        "Neon-Array-Mode": "true",
        ...extra,
      };
      const response = await answered(
        await fetchFrom(url, target, { method: "POST", body: JSON.stringify(body), headers, signal }),
      );
      const reply = await response.json();
      if (response.ok) return read(reply);
      throw postgresFailure(Object.assign(new Error(reply.message), reply));
    });

  return {
    ...describe(url, options),
    execute: (statement, options) => post(options, toQuery(statement), toResult),
    batch: (statements, options) =>
      post(
        options,
        { queries: statements.map(toQuery) },
        (reply) => reply.results.map(toResult),
        options.readOnly ? { "Neon-Batch-Isolation-Level": "RepeatableRead", "Neon-Batch-Read-Only": "true" } : {},
      ),
  };
}
