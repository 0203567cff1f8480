import type { Statement } from "../contracts/dialect.ts";
import {
  type Access,
  AT_ONCE,
  CONTINUES,
  type Context,
  type Course,
  IN_TRANSACTION,
  type Needs,
  type Operation,
  type Place,
  type Plan,
  READS,
  type Run,
  type Template,
  WRITES,
} from "../contracts/plan.ts";
import { amend, SelvedgeError } from "../errors.ts";

const isOpen = (template: Template): unknown => template.bind;

/** Fills in the values that were left open. */
export function bindPlan<R>(plan: Plan<R>, values: Run["values"], position: Place | undefined): Plan<R> {
  const { statements } = plan;
  const continues = plan.course !== AT_ONCE;
  if (plan.once || !(continues || statements.some(isOpen))) return plan;
  const run: Run = { values, position };
  const bind = (template: Template): Statement => template.bind?.(run) ?? template;
  const bound: { -readonly [K in keyof Plan<R>]: Plan<R>[K] } = { ...plan };
  bound.once = true;
  bound.statements = statements.map(bind);
  if (continues) bound.finish = (results, send) => plan.finish(results, (more) => send(more.map(bind)));
  return bound;
}

/** Continues with a value that may or may not be a promise, without a needless turn of the event loop. */
export const andThen = <A, B>(value: A | Promise<A>, next: (value: A) => B | Promise<B>): B | Promise<B> =>
  value instanceof Promise ? value.then(next) : next(value);

export const mapPlan = <A, B>(plan: Plan<A>, map: (answer: A) => B): Plan<B> => ({
  ...plan,
  finish: (results, send) => andThen(plan.finish(results, send), map),
});

/** Says which query of a batch an error is about. */
export function locate(error: unknown, index: number, { name }: Pick<Plan, "name">): unknown {
  if (!(error instanceof SelvedgeError)) return error;
  const message = `${error.message} (Statement ${index} of the batch${name ? `, ${JSON.stringify(name)}` : ""}.)`;
  return amend(error, { statementIndex: index }, message);
}

/** What it takes to send all of these. */
export function needsOf(plans: readonly Needs[]): Needs {
  const access = plans.reduce<number>((highest, plan) => Math.max(highest, plan.access), READS) as Access;
  const relevant = access === WRITES ? plans.filter((plan) => plan.access === WRITES) : plans;
  return {
    access,
    course: plans.reduce<number>((highest, plan) => Math.max(highest, plan.course), AT_ONCE) as Course,
    tables: relevant.every((plan) => plan.tables) ? relevant.flatMap((plan) => plan.tables ?? []) : undefined,
    volatile: plans.some((plan) => plan.volatile),
    checks: plans.some((plan) => plan.checks),
  };
}

/** Several plans as one: in one round trip where that is possible, otherwise one after another. */
export function combinePlans(context: Context, operation: Operation, plans: readonly Plan[]): Plan<unknown[]> {
  const needs = needsOf(plans);
  // What a plan sends later must still come before the next one's writes.
  const stepwise = !context.batches || needs.course >= (needs.access === WRITES ? CONTINUES : IN_TRANSACTION);
  const continues = stepwise || needs.course === CONTINUES;
  // What must be atomic or see one state of the database, and cannot go in one round trip, needs a transaction.
  const asOne = needs.access === WRITES || (operation === "batch" && plans.length > 1);
  return {
    ...needs,
    operation,
    statements: stepwise ? (plans[0]?.statements ?? []) : plans.flatMap((plan) => plan.statements),
    course: continues ? (Math.max(needs.course, asOne ? IN_TRANSACTION : CONTINUES) as Course) : AT_ONCE,
    async finish(results, send) {
      const answers: unknown[] = [];
      let offset = 0;
      for (const plan of plans) {
        const end = offset + plan.statements.length;
        try {
          const own = stepwise && answers.length ? await send(plan.statements) : results.slice(offset, end);
          answers.push(await plan.finish(own, send));
        } catch (error) {
          throw operation === "batch" ? locate(error, answers.length, plan) : error;
        }
        offset = end;
      }
      return answers;
    },
  };
}
