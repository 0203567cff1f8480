import { type Attributes, type Span, SpanKind, SpanStatusCode, type Tracer, trace } from "@opentelemetry/api";
import type { Family } from "../../core/contracts/dialect.ts";
import type { Hook, QueryEvent } from "../../core/database/hooks.ts";
import { SelvedgeError } from "../../core/errors.ts";

/** The names that OpenTelemetry's conventions give them. */
const SYSTEMS: Record<Family, string> = { sqlite: "sqlite", postgres: "postgresql", mysql: "mysql" };

/** Options of {@link tracing}. */
export interface TracingOptions {
  /** The default is the global provider's. */
  readonly tracer?: Tracer | undefined;
  /** `false` leaves the SQL out of spans. Bound values are never in them. */
  readonly sql?: boolean | undefined;
  /** More attributes for a query's span, such as some of its request's metadata. */
  readonly attributes?: ((query: QueryEvent) => Attributes) | undefined;
}

/**
 * A hook that makes a client span of each query, under the span that is active when the query starts.
 *
 * @example
 * const db = database(libsql({ url, authToken }), { hooks: [tracing()] });
 */
export function tracing({ tracer, sql = true, attributes }: TracingOptions = {}): Hook {
  const spans = new WeakMap<QueryEvent, Span>();
  return {
    before(query) {
      const { operation, family, tables } = query;
      const verb = operation === "raw" ? undefined : operation.toUpperCase();
      const table = tables.length === 1 ? tables[0] : undefined;
      const system = SYSTEMS[family];
      const summary = query.name ?? (table ? `${verb} ${table}` : verb);
      const span = (tracer ?? trace.getTracer("selvedge")).startSpan(summary ?? system, {
        kind: SpanKind.CLIENT,
        attributes: {
          "db.system.name": system,
          "db.operation.name": verb,
          "db.collection.name": table,
          "db.query.summary": summary,
          "db.query.text": sql ? query.sql : undefined,
        },
      });
      spans.set(query, span);
      if (attributes) span.setAttributes(attributes(query));
    },
    after(query, outcome) {
      const span = spans.get(query);
      if ("error" in outcome) {
        // Not recordException: another error's message, and any cause, can quote values.
        const known = outcome.error instanceof SelvedgeError ? outcome.error : undefined;
        span?.setAttribute("error.type", known?.code ?? "_OTHER");
        span?.setStatus({ code: SpanStatusCode.ERROR, message: known?.message });
      } else span?.setAttribute("db.response.returned_rows", outcome.rows);
      span?.setAttributes({ "selvedge.rows_read": outcome.rowsRead, "selvedge.rows_written": outcome.rowsWritten });
      span?.end();
    },
  };
}
