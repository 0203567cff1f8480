import { isLost } from "../../database/failures.ts";
import { hasCode, SelvedgeError } from "../../errors.ts";
import { named } from "../migration.ts";
import type { ScriptRules } from "../model/script-rules.ts";
import type { Job } from "./job.ts";
import { howToRepair } from "./status.ts";
import { describeStep } from "./steps.ts";

/** Where in a migration something failed. */
export interface Failure {
  readonly cause: unknown;
  /** How many steps had been committed. */
  readonly done: number;
  /** The step that failed, where that is known. */
  readonly step: number | undefined;
  /** The history now says that this step may or may not have taken effect. */
  readonly inDoubt: boolean;
}

/** True unless it is certain that a call which failed had no effect. */
export const mayHaveRun = (error: unknown): boolean =>
  !(error instanceof SelvedgeError) || (error.outcomeUnknown ?? isLost(error));

const isTransportError = (error: unknown): error is SelvedgeError =>
  hasCode(error, "TIMEOUT", "ABORTED", "NETWORK", "UNAVAILABLE", "AUTHENTICATION");

const isCascadeRefusal = (error: unknown): boolean =>
  hasCode(error, "NOT_NULL_VIOLATION") && error.column === "changes_before";

function reason(rules: ScriptRules, { steps }: Job<never>, { cause, done, step }: Failure): string {
  if (isCascadeRefusal(cause)) {
    const suspects = step === undefined ? steps.slice(done) : steps.slice(step, step + 1);
    const tables = new Set(suspects.flatMap(({ guardedTable }) => (guardedTable ? named(guardedTable) : [])));
    return (
      `It would have deleted or changed rows that refer to ${[...tables].join(" or ")}, through their foreign key's action; ` +
      '"pragma foreign_keys = off" does nothing here. Let "selvedge generate" write the table rebuild or, if that is ' +
      'what you want, start the script with the line "-- selvedge:allow-cascade".'
    );
  }
  // The check that a guard fails may have been made by an earlier statement.
  const sent = (rules.transactional ? steps.slice(step, (step ?? steps.length) + 1) : steps).flatMap(
    ({ action, after = [] }) => (typeof action === "string" ? [action, ...after] : []),
  );
  const guard = rules.guardMessage(sent, cause);
  if (guard) return `It was refused: ${guard}`;
  // The driver's advice on trying again is about queries, and could contradict what follows.
  if (hasCode(cause, "NETWORK")) return "The connection to the database failed, or its answer was unreadable.";
  // Only Selvedge's own messages are known to hold no values.
  return cause instanceof SelvedgeError ? cause.message.replace(/[^.]$/, "$&.") : "It threw; see this error's cause.";
}

function aftermath({ migration, direction }: Job<never>, { cause, done, inDoubt }: Failure): string {
  if (inDoubt)
    return migration.idempotent || migration.repeatable ? "The next run repeats that step." : howToRepair(migration.id);
  if (mayHaveRun(cause))
    return direction === "up"
      ? "It may have been committed; the history will tell, so it is safe to run again."
      : "It may have been committed, and then another rollback would revert the migration before it. See the status first.";
  if (done === 0) return "Nothing of it was applied.";
  return `Its first ${done === 1 ? "step stays" : `${done} steps stay`} applied, and the next run ${migration.repeatable ? "starts over" : "goes on from there"}.`;
}

/** A rollback by steps counts from what is left, so the same call again would go too far. */
const earlier = ({ reverted = [] }: Job<never>): string =>
  reverted.length
    ? ` This rollback had already reverted ${reverted.map(named).join(", ")}, so ask for ${reverted.length} fewer if you gave a number of steps.`
    : "";

/** Says what failed, what state that left and what to do. A call that did not get through keeps its own code. */
export function explainFailure(rules: ScriptRules, job: Job<never>, failure: Failure): SelvedgeError {
  const { cause, step } = failure;
  const what = `${job.direction === "up" ? "Migration" : "The rollback of"} ${named(job.migration.id)}`;
  const at = step === undefined ? "" : ` at ${describeStep(job.steps, step)}`;
  const message = `${what} failed${at}. ${reason(rules, job, failure)} ${aftermath(job, failure)}${earlier(job)}`;
  if (!isTransportError(cause)) return new SelvedgeError("MIGRATION_FAILED", message, { cause });
  return new SelvedgeError(cause.code, message, {
    cause,
    retryAfter: cause.retryAfter,
    outcomeUnknown: mayHaveRun(cause),
  });
}
