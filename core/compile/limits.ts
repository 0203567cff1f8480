import type { Limits, Statement } from "../contracts/dialect.ts";
import type { Context, Template } from "../contracts/plan.ts";
import type { Writer } from "../contracts/writer.ts";
import { fail } from "../errors.ts";
import { byteLength } from "../text.ts";

/** At least as many bytes as a statement's values take in a request. */
export const valueBytes = ({ params }: Statement): number =>
  params.reduce<number>(
    (sum, value) =>
      sum + 40 + (typeof value === "string" ? value.length * 6 : value instanceof Uint8Array ? value.length * 4 : 0),
    0,
  );

/** How many times too large for the database a statement is. It fits if that is at most 1. */
export function overflow(
  { sql, params }: Statement,
  { parameters = Infinity, statementBytes = Infinity }: Limits,
): number {
  return Math.max(params.length / parameters, sql.length * 3 > statementBytes ? byteLength(sql) / statementBytes : 0);
}

export function checkFits<S extends Statement>(statement: S, limits: Limits): S {
  if (overflow(statement, limits) > 1) {
    fail(
      "LIMIT_EXCEEDED",
      statement.params.length > (limits.parameters ?? Infinity)
        ? `This statement binds ${statement.params.length} values, and the database takes ${limits.parameters}. Use in() for lists, which binds one.`
        : `This statement is longer than the ${limits.statementBytes} bytes that the database takes. Simplify it.`,
    );
  }
  return statement;
}

/** Writes as few statements as fit the limits. */
export function splitToFit<Row>(
  context: Context,
  rows: readonly Row[],
  write: (rows: readonly Row[]) => Template[],
): Template[] {
  if (!rows.length) return [];
  const { limits } = context;
  let excess = rows.length / (limits.rows ?? Infinity);
  if (excess <= 1) {
    const statements = write(rows);
    const first = statements[0] as Template;
    excess = Math.max(
      overflow(first, limits),
      // A batch is one request however it is split.
      context.batches ? 0 : (first.sql.length + valueBytes(first)) / (limits.requestBytes ?? Infinity),
    );
    if (excess <= 1 || rows.length === 1) return statements.map((statement) => checkFits(statement, limits));
  }
  const size = Math.min(Math.floor(rows.length / excess + 1e-9) || 1, rows.length - 1);
  return chunks(rows, size).flatMap((part) => splitToFit(context, part, write));
}

/** Selects to join with an operator, gathered in groups where the database takes only so many at once. */
export function inGroups(w: Writer, selects: readonly string[], operator: string, others = 0): readonly string[] {
  const most = w.context.limits.compoundTerms ?? 500;
  if (selects.length + others <= most) return selects;
  const groups = chunks(selects, most).map((some) => `select * from (${some.join(` ${operator} `)}) as _g`);
  return inGroups(w, groups, operator, others);
}

export const chunks = <T>(items: readonly T[], size: number): T[][] =>
  Array.from({ length: Math.ceil(items.length / size) }, (_, i) => items.slice(i * size, (i + 1) * size));
