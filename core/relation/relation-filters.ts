import type { ParamsOf } from "../contracts/param.ts";
import type { Writer } from "../contracts/writer.ts";
import { fail } from "../errors.ts";
import { checkArguments, checkUnary } from "../expression/arguments.ts";
import { checkExpression, condition, Expression } from "../expression/expression.ts";
import { checkPredicate, type Predicate } from "../expression/logic.ts";
import { writeSingle } from "../functions/subqueries.ts";
import { COUNT_ALL, isLimited, ONE } from "../query/subselect.ts";
import { writeCorrelated } from "./correlated.ts";
import { type AnyRelation, linkOf } from "./relation.ts";

/** Gives a writer of the select of the current row's related rows. */
function correlated(
  name: string,
  relation: unknown,
  output: Expression,
  filters: readonly Expression[],
): (writer: Writer) => string {
  const link = linkOf(relation, name);
  const { node } = link;
  if (isLimited(node)) fail("INVALID_QUERY", `${name}() looks at all related rows. Leave out the relation's limit.`);
  return (w) => writeCorrelated(w, link, { ...node, where: [...node.where, ...filters], orderBy: [] }, output);
}

function related(
  name: string,
  relation: unknown,
  filters: readonly unknown[],
  negated: boolean,
): Expression<boolean, never> {
  const select = correlated(name, relation, ONE, filters.map(checkPredicate));
  return condition((w) => `(${negated ? "not " : ""}exists (${select(w)}))`);
}

/**
 * Whether a row has a related row, or one that meets a condition.
 *
 * @example
 * db.select().from(users).where(some(userPosts, posts.title.contains("edge")));
 */
export const some = <R extends AnyRelation, P extends [] | [Predicate]>(
  relation: R,
  ...filter: P
): Expression<boolean, ParamsOf<R | P[number]>> => related("some", relation, filter, false);

/**
 * Whether a row has no related row, or none that meets a condition.
 *
 * @example
 * db.delete(users).where(none(userPosts));
 */
export const none = <R extends AnyRelation, P extends [] | [Predicate]>(
  relation: R,
  ...filter: P
): Expression<boolean, ParamsOf<R | P[number]>> => related("none", relation, filter, true);

/**
 * Whether the condition is true, not just unknown, for all of a row's related rows. It is when there are none.
 *
 * @example
 * db.select().from(users).where(every(userPosts, posts.title.ne("")));
 */
export function every<R extends AnyRelation, P extends Predicate>(
  relation: R,
  filter: P,
): Expression<boolean, ParamsOf<R | P>> {
  checkArguments(arguments, 2, "every", "Join conditions with and()");
  const required = checkPredicate(filter);
  return related("every", relation, [condition((w) => `(not coalesce(${w.write(required)}, false))`)], true);
}

/**
 * An aggregate over a row's related rows.
 *
 * @example
 * db.select().from(users).include({ newestPost: aggregateOf(userPosts, max(posts.id)) });
 */
export function aggregateOf<R extends AnyRelation, E extends Expression>(
  relation: R,
  aggregate: E,
): Expression<E["$value"], ParamsOf<R | E>> {
  checkArguments(arguments, 2, "aggregateOf");
  const select = correlated("aggregateOf", relation, checkExpression(aggregate, "aggregateOf()"), []);
  return new Expression(aggregate.type, (w) => writeSingle(w, select(w)));
}

/**
 * The number of a row's related rows.
 *
 * @example
 * db.select().from(users).include({ postCount: countOf(userPosts) }).orderBy(countOf(userPosts).desc());
 */
export function countOf<R extends AnyRelation>(relation: R): Expression<number, ParamsOf<R>> {
  checkUnary(arguments, "countOf", "Use the relation's where()");
  const select = correlated("countOf", relation, COUNT_ALL, []);
  return new Expression(COUNT_ALL.type, (w) => `(${select(w)})`);
}
