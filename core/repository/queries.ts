import type { WriteResult } from "../compile/change.ts";
import { bindPlan, mapPlan } from "../compile/plan.ts";
import { hasCode, type SelvedgeError } from "../errors.ts";
import { derive, type Query } from "../query/query.ts";

type Answer = WriteResult | unknown[];

export const mapQuery = <A, B>(query: Query<A>, map: (answer: A) => B): Query<B, never> =>
  derive(query, (context, position) => mapPlan(query.plan(context, position), map));

/**
 * A write by a unique key, which fails with `unmet` if it finds no row, and answers with that row if it returns one.
 * Alone, it has then changed nothing. Only in a batch must the database fail too, to undo the other statements.
 */
export function changeOneRow<R>(
  write: Query<Answer> & { expectRows(count: number): Query<Answer> },
  unmet: () => SelvedgeError,
): Query<R, never> {
  return derive(write, (context, position) => {
    const chosen = position === undefined ? write : write.expectRows(1);
    const plan = bindPlan(chosen.plan(context), undefined, position);
    return {
      ...plan,
      once: true,
      unmet,
      async finish(results, send) {
        let answer: Answer;
        try {
          answer = await plan.finish(results, send);
        } catch (error) {
          throw hasCode(error, "ROW_COUNT_MISMATCH") ? unmet() : error;
        }
        if (!(Array.isArray(answer) ? answer.length : answer.rowCount)) throw unmet();
        return (answer as R[])[0] as R;
      },
    };
  });
}
