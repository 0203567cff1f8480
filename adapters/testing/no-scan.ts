import { AssertionError } from "node:assert";
import type { Statement } from "../../core/contracts/dialect.ts";
import { AT_ONCE, type Plan, READS_PRIMARY, WRITES } from "../../core/contracts/plan.ts";
import { fail } from "../../core/errors.ts";
import { explain } from "../../core/explain/explain.ts";
import type { ExplainedStatement } from "../../core/explain/explanation.ts";
import { checkArguments, checkOptions } from "../../core/expression/arguments.ts";
import { SOURCE } from "../../core/expression/names.ts";
import { PlannedQuery, type Query } from "../../core/query/query.ts";
import type { AnyTable } from "../../core/schema/table.types.ts";

/** Options of {@link assertNoScan}. */
export interface ScanOptions {
  /** How many rows make a table large. The default is 1,000; with 0 every table is. */
  readonly rows?: number | undefined;
  /** Tables that the query is meant to scan. */
  readonly allow?: readonly (AnyTable | string)[] | undefined;
}

/** A query that runs where another one would, but never from the cache. */
const beside = <R>({ runner, settings }: Query, planner: PlannedQuery<R>["planner"]): Query<R, never> =>
  new PlannedQuery(runner, { ...settings, cache: undefined }, planner);

const reading = <R>(statements: readonly Statement[], finish: Plan<R>["finish"]): Plan<R> => ({
  operation: "raw",
  statements,
  access: READS_PRIMARY,
  course: AT_ONCE,
  tables: [],
  finish,
});

/** Runs a read, to learn what it sends after its first answers. A write is not run. */
const laterStatements = (query: Query): Query<Statement[], never> =>
  beside(query, (context, position) => {
    const plan = query.plan(context, position);
    if (plan.access === WRITES) return reading([], () => []);
    const later: Statement[] = [];
    return {
      ...plan,
      parts: undefined,
      async finish(results, send) {
        await plan.finish(results, (more) => {
          later.push(...more);
          return send(more);
        });
        return later;
      },
    };
  });

/** It counts past the row filters, because a scan reads every tenant's rows. */
const hasRows = (query: Query, table: string, rows: number): Query<boolean, never> =>
  beside(query, ({ dialect }) => {
    const sql = `select 1 from ${dialect.quote(table)} limit 1 offset ${rows - 1}`;
    return reading([{ sql, params: [] }], ([result]) => !!result?.rows.length);
  });

function complaint(table: string, rows: number, { sql, sorts }: ExplainedStatement): string {
  const name = JSON.stringify(table);
  const columns = sorts.includes(table) ? "filters or joins by, followed by those of its order" : "filters or joins by";
  return (
    `This query scans ${name}${rows ? `, which has at least ${rows} rows` : ""}. ` +
    `Add an index on the columns that it ${columns}, or give it a limit. ` +
    `If it is meant to read them all, pass { allow: [${name}] }.\n${sql}`
  );
}

/**
 * Fails a test if the database would read the whole of a large table for a query. A write is never run; a read is
 * run only if some of its statements depend on the answers to others.
 *
 * @example
 * await assertNoScan(db.select().from(posts).where(posts.authorId.eq(1)));
 */
export async function assertNoScan(query: Query<unknown, never>, options: ScanOptions = {}): Promise<void> {
  checkArguments(arguments, 2, "assertNoScan");
  checkOptions(options, ["rows", "allow"]);
  const { rows = 1000, allow = [] } = options;
  if (!Number.isSafeInteger(rows) || rows < 0 || !Array.isArray(allow)) {
    fail("CONFIGURATION", "assertNoScan() takes `rows` as a whole number that is 0 or more, and `allow` as an array.");
  }
  const { statements, continues } = await explain(query);
  const later = continues ? await laterStatements(query) : [];
  const rest = later.length ? (await explain(beside(query, () => reading(later, () => {})))).statements : [];
  const settled = new Set(allow.map((table) => (typeof table === "string" ? table : table?.[SOURCE]?.table?.name)));
  const complaints: string[] = [];
  for (const statement of [...statements, ...rest]) {
    for (const table of statement.scans.filter((name) => !settled.has(name))) {
      settled.add(table);
      if (!rows || (await hasRows(query, table, rows))) complaints.push(complaint(table, rows, statement));
    }
  }
  if (complaints.length) throw new AssertionError({ message: complaints.join("\n\n") });
}
