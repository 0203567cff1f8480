import type { Ref } from "../contracts/param.ts";
import { fail } from "../errors.ts";
import { checkArguments, checkUnary } from "./arguments.ts";
import { type Condition, condition, Expression } from "./expression.ts";
import { booleanType } from "./scalar-types.ts";
import type { Sql } from "./sql.ts";

/** What a filter can be: a condition, or a raw fragment. */
export type Predicate<R extends Ref = Ref> = Condition<R> | Sql<R>;

/** A filter that `optional` left out. */
export const ABSENT: Condition<never> = /* @__PURE__ */ condition(() => "(1 = 1)");
/** What `and()` of nothing gives: true, but never enough for an update or a delete. */
export const EVERYTHING: Condition<never> = /* @__PURE__ */ condition(() => "(1 = 1)");
export const NOTHING: Condition<never> = /* @__PURE__ */ condition(() => "(1 = 0)");

export function checkPredicate(value: unknown): Expression {
  return value instanceof Expression
    ? value
    : fail(
        "INVALID_QUERY",
        `A filter must be a condition, but got ${typeof value}. Use optional() for one that may be absent.`,
      );
}

/** Long runs are halved, because SQLite counts each operator of a flat run toward its depth limit. */
export function joinBalanced(parts: readonly string[], operator: string): string {
  const half = parts.length >> 1;
  return parts.length <= 8
    ? parts.join(operator)
    : `(${joinBalanced(parts.slice(0, half), operator)})${operator}(${joinBalanced(parts.slice(half), operator)})`;
}

class Junction extends Expression<boolean, never> {
  declare readonly operator: string;
  declare readonly terms: readonly Expression[];

  constructor(operator: string, terms: readonly Expression[]) {
    const writeTerms = (w: Parameters<Expression["write"]>[0]): string[] => terms.map((term) => w.write(term));
    super(booleanType, (w) => `(${joinBalanced(writeTerms(w), operator)})`);
    this.operator = operator;
    this.terms = terms;
  }
}

/** Flattens as it goes, so that a chain built in a loop stays shallow. */
export function junction(operator: " and " | " or ", given: readonly unknown[]): Condition<never> {
  const all = operator === " and ";
  if (!given.length) return all ? EVERYTHING : NOTHING;
  let terms: Expression[] = [];
  for (const term of given) {
    if (term instanceof Junction && term.operator === operator) terms = terms.concat(term.terms);
    else if (term !== ABSENT && term !== EVERYTHING) terms.push(checkPredicate(term));
  }
  if (given.includes(EVERYTHING) && !(all && terms.length)) return EVERYTHING;
  return (terms.length > 1 ? new Junction(operator, terms) : (terms[0] ?? ABSENT)) as Condition<never>;
}

/**
 * True when all of the conditions are.
 *
 * @example
 * db.select().from(users).where(and(users.active.eq(true), users.id.gt(10)));
 */
export function and<const C extends readonly Predicate[]>(...conditions: C): Condition<C[number]["$refs"]> {
  return junction(" and ", conditions);
}

/**
 * True when any of the conditions is. With none, it matches no row.
 *
 * @example
 * db.select().from(users).where(or(users.id.eq(1), users.email.endsWith("@example.com")));
 */
export function or<const C extends readonly Predicate[]>(...conditions: C): Condition<C[number]["$refs"]> {
  return junction(" or ", conditions);
}

/**
 * The opposite of a condition. A filter that `optional` left out stays left out.
 *
 * @example
 * db.select().from(users).where(not(users.email.contains("+")));
 */
export function not<R extends Ref>(predicate: Predicate<R>): Condition<R> {
  checkUnary(arguments, "not", "Join conditions with and()");
  const inner = checkPredicate(predicate);
  return inner === ABSENT ? ABSENT : condition((w) => `(not ${w.write(inner)})`);
}

/**
 * A filter that is left out when its value is `undefined`, `null` or `""`, as an empty field of a search form is.
 *
 * @example
 * const search = (email?: string) =>
 *   db.select().from(users).where(optional(email, (text) => users.email.contains(text)));
 */
export function optional<V, R extends Ref>(value: V, build: (value: NonNullable<V>) => Predicate<R>): Condition<R> {
  checkArguments(arguments, 2, "optional");
  return value === undefined || value === null || value === ""
    ? ABSENT
    : (checkPredicate(build(value)) as Condition<R>);
}
