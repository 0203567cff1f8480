import type { Statement } from "../contracts/dialect.ts";
import type { Plan, Run, Template } from "../contracts/plan.ts";
import { SelvedgeError } from "../errors.ts";

// Some refusals show only when a statement runs, such as an answer that outgrows a cell. Such a statement can name
// another one, whose answer its plan also reads.

type Alternative = (error: SelvedgeError) => Statement | undefined;

/** Kept apart from the statements, which drivers may serialise. */
const alternatives = /* @__PURE__ */ new WeakMap<Statement, Alternative>();

const NO_VALUES: Run = { values: undefined, position: undefined };

/** A plan of one statement, with another to send if it is refused in this way. */
export function withAlternative<R>(
  plan: Plan<R>,
  refused: (error: SelvedgeError) => boolean,
  other: () => Template,
): Plan<R> {
  const note = (statement: Statement, run: Run): Statement => {
    alternatives.set(statement, (error) => {
      const template = refused(error) ? other() : undefined;
      return template?.bind?.(run) ?? template;
    });
    return statement;
  };
  const template = plan.statements[0] as Template;
  const { bind } = template;
  return {
    ...plan,
    statements: [bind ? { ...template, bind: (run) => note(bind(run), run) } : note(template, NO_VALUES)],
  };
}

/** What to send in place of statements that were refused, if any of them has another way. */
export function alternativesFor(statements: readonly Statement[], error: unknown): Statement[] | undefined {
  if (!(error instanceof SelvedgeError) || error.outcomeUnknown) return undefined;
  const others = statements.map((statement) => alternatives.get(statement)?.(error) ?? statement);
  return others.some((other, i) => other !== statements[i]) ? others : undefined;
}
