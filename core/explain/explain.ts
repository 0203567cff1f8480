import type { Family, Statement } from "../contracts/dialect.ts";
import type { Result } from "../contracts/driver.ts";
import type { Ref } from "../contracts/param.ts";
import {
  type Access,
  AT_ONCE,
  type Context,
  LOCKS,
  type Place,
  type Plan,
  type Template,
  WRITES,
} from "../contracts/plan.ts";
import { fail } from "../errors.ts";
import { checkUnary } from "../expression/arguments.ts";
import { PlannedQuery, Query } from "../query/query.ts";
import type { TableSchema } from "../schema/source.ts";
import type { ExplainedStatement, Explanation } from "./explanation.ts";
import { Findings, type PlanReader } from "./findings.ts";
import { mysqlPlans } from "./mysql.ts";
import { sourcesIn } from "./outline.ts";
import { postgresPlans } from "./postgres.ts";
import { sqlitePlans } from "./sqlite.ts";
import { type Token, tokenize } from "./tokens.ts";

const READERS: Record<Family, PlanReader> = { sqlite: sqlitePlans, postgres: postgresPlans, mysql: mysqlPlans };

const leavesOf = (plan: Plan): Plan[] => plan.parts?.flatMap(leavesOf) ?? [plan];

/** Anything else could run in spite of the prefix: a pragma, `analyze`, or whatever follows a semicolon. */
function hasPlan(tokens: readonly Token[]): boolean {
  const verb = tokens.find(({ key }) => key !== "(")?.key ?? "";
  return (
    /^(select|with|values|insert|replace|update|delete|merge)$/.test(verb) &&
    !tokens.slice(0, -1).some(({ key }) => key === ";")
  );
}

function prefixed(prefix: string, { sql, params, segments }: Statement): Statement {
  return { sql: prefix + sql, params, segments: segments?.with(0, prefix + segments[0]) };
}

function planWhole(query: Query, context: Context, position: Place | undefined): Plan {
  const plan = query.plan(context, position);
  // Without batches, reads that go together, as a page and its total do, hold back all statements but the first.
  const holdsBack = !context.batches && leavesOf(plan).some((leaf) => leaf.access < WRITES && leaf.course !== AT_ONCE);
  return holdsBack ? query.plan({ ...context, batches: true }, position) : plan;
}

function planExplanation(plan: Plan, family: Family): Plan<Explanation> {
  const { prefix, read } = READERS[family];
  const leaves = leavesOf(plan);
  const tables = leaves.flatMap((leaf) => leaf.tables ?? []) as Partial<TableSchema>[];
  const keyOf = (table: string): string | undefined => {
    const key = tables.find(({ name }) => name === table)?.primaryKey;
    return key?.length === 1 ? key[0]?.name : undefined;
  };
  const known = leaves.flatMap(({ statements, operation }) =>
    statements.flatMap((statement) => {
      const tokens = tokenize(statement.sql, family);
      if (hasPlan(tokens)) return { statement, tokens };
      return operation === "raw"
        ? fail("INVALID_QUERY", "explain() takes one select, insert, update or delete. Other SQL has no plan.")
        : [];
    }),
  );
  return {
    operation: "raw",
    statements: known.map(({ statement }): Template => {
      const { bind } = statement;
      return { ...prefixed(prefix, statement), bind: bind && ((run) => prefixed(prefix, bind(run))) };
    }),
    // It writes nothing, but a replica or a read-only transaction may refuse even to plan a write.
    access: Math.min(plan.access, LOCKS) as Access,
    course: AT_ONCE,
    tables: [],
    once: plan.once,
    finish(results) {
      const all = new Findings();
      const statements = known.map(({ statement, tokens }, i): ExplainedStatement => {
        const findings = new Findings();
        const raw = read(results[i] as Result, { sources: sourcesIn(tokens), keyOf }, findings);
        all.add(findings.summary());
        return { sql: statement.sql, ...findings.summary(), raw };
      });
      return { ...all.summary(), statements, continues: leaves.some((leaf) => leaf.course !== AT_ONCE) };
    },
  };
}

/**
 * Asks the database how it would run a query, without running it: the indexes that it would use, and the tables
 * that it would scan or sort. It is a query itself, with the handle, row filters and parameters of the one it is given.
 *
 * @example
 * const { scans, indexes } = await explain(db.select().from(posts).where(posts.authorId.eq(1)));
 */
export function explain<Params extends Ref>(query: Query<unknown, Params>): Query<Explanation, Params> {
  checkUnary(arguments, "explain");
  if (!(query instanceof Query)) {
    fail("INVALID_QUERY", "explain() takes a query that has not run yet. Pass the builder, without await or then().");
  }
  return new PlannedQuery(query.runner, { ...query.settings, cache: undefined }, (context, position) =>
    planExplanation(planWhole(query, context, position), context.dialect.family),
  );
}
