import { fail, SelvedgeError } from "../../errors.ts";
import { type Migration, type MigrationStep, named, normalizeText, stepsOf } from "../migration.ts";
import type { Parsed, ScriptRules } from "../model/script-rules.ts";
import { outline, type ScriptStatement, splitScript } from "../split/split.ts";
import { type Token, tokenize } from "../split/tokens.ts";
import { checksumOfSteps } from "./checksum.ts";
import type { Direction } from "./types.ts";

/** One statement or function of a migration. */
export interface Step<Db = never> extends Pick<Parsed, "before" | "after" | "dumped"> {
  readonly action: MigrationStep<Db>;
  /** Finds it for a reader without quoting its values. */
  readonly label: string;
  /** `shared` commits with its neighbours and the history, `own` with the history only, `none` by itself. */
  readonly transaction: "shared" | "own" | "none";
  /** The steps after it need it committed. */
  readonly commits?: boolean | undefined;
  /** The table whose foreign keys must not pass this statement's effect on to other tables. */
  readonly guardedTable?: string | undefined;
}

const BEGIN = /^(begin ((deferred|immediate|exclusive) )?((transaction|work) )?|start transaction )$/;
const COMMIT = /^(commit|end) ((transaction|work) )?$/;
const TRANSACTION_CONTROL = /^(begin (?!not atomic )|start transaction |commit |end |abort |rollback (?!(\w+ )?to ))/;
const SESSION_STATE = /^(set (?!password |default role |statement )|use |prepare |lock |create temp(orary)? )/;
const NEVER_IN_TRANSACTION = /^(vacuum |(create (unique )?index|drop index|reindex \w+) concurrently )/;
const KEYWORDS = /^(?:(?:create|alter|drop) (?:or replace |unique )?)?[a-z]+(?= )/;

function parse(statement: ScriptStatement, rules: ScriptRules): Parsed {
  const tokens: Token[] = [];
  for (const token of tokenize(statement.sql, rules.lexicon)) {
    if (!token.text.startsWith("/*") && tokens.push(token) === 16) break;
  }
  return { ...statement, tokens, head: tokens.map((token) => `${outline(token)} `).join("") };
}

/** The `-- selvedge:name` lines among the comments that a script starts with. */
function directivesOf(script: string, firstLine: number): string[] {
  const header = normalizeText(script).split("\n", firstLine - 1);
  return header.flatMap((line) => /^\s*--\s*selvedge:\s*([\w-]+)/i.exec(line)?.[1]?.toLowerCase() ?? []);
}

/** Drops each `begin` that has its `commit`, since the runner opens transactions itself. */
function unwrap(statements: readonly Parsed[]): readonly Parsed[] {
  const control = statements.filter(({ head }) => TRANSACTION_CONTROL.test(head));
  const paired = control.length % 2 === 0 && control.every(({ head }, i) => (i % 2 ? COMMIT : BEGIN).test(head));
  return paired ? statements.filter((statement) => !control.includes(statement)) : statements;
}

function scriptSteps(script: string, rules: ScriptRules): Step<unknown>[] {
  const all = splitScript(script, rules.lexicon).map((statement) => parse(statement, rules));
  const directives = directivesOf(script, all[0]?.line ?? 1);
  const separately = directives.includes("no-transaction");
  const statements = separately ? all : unwrap(rules.arrange?.(all, script) ?? all);
  const fits = ({ head }: Parsed): boolean => !separately && (rules.transactional?.test(head) ?? true);
  const oneConnection = statements.every(fits);
  const steps: Step<unknown>[] = [];
  let expectsKeysOff = false;
  for (const [i, statement] of statements.entries()) {
    const { sql, head, line, tokens, before, after, dumped } = statement;
    const label = `${KEYWORDS.exec(head)?.[0] ?? "the statement"} on line ${line}`;
    const refuse = (problem: string): never => fail("INVALID_MIGRATION", `The ${label} ${problem}`);
    if (TRANSACTION_CONTROL.test(head))
      refuse("controls a transaction, which the runner does itself. Remove it, or make two migrations.");
    if (!oneConnection && SESSION_STATE.test(head))
      refuse("would be forgotten at once, as each statement of this script gets a new connection. Do without it.");
    if (!separately && NEVER_IN_TRANSACTION.test(head))
      refuse('cannot run in a transaction. Start the script with the line "-- selvedge:no-transaction".');
    const turnsKeysOff = rules.cascades?.turnsKeysOff(head, sql);
    if (turnsKeysOff !== undefined) {
      // It does nothing in a transaction, so it is not sent; the statements that count on it are guarded.
      expectsKeysOff = turnsKeysOff;
      continue;
    }
    const guarded = !directives.includes("allow-cascade");
    const guardedTable = guarded ? rules.cascades?.source(tokens, sql, expectsKeysOff) : undefined;
    const transaction = fits(statement) ? "shared" : guardedTable === undefined ? "none" : "own";
    const commits = rules.mustCommit?.(sql, () => statements.slice(i + 1).map((later) => later.sql));
    steps.push({ action: sql, label, transaction, guardedTable, before, after, dumped, commits });
  }
  return steps;
}

/** Splits a migration into steps, and refuses what would not do what it says. */
export function planSteps<Db>(migration: Migration<Db>, direction: Direction, rules: ScriptRules): Step<Db>[] {
  try {
    return stepsOf(migration[direction] ?? []).flatMap((action): Step<Db>[] =>
      typeof action === "string" ? scriptSteps(action, rules) : [{ action, label: "a function", transaction: "none" }],
    );
  } catch (error) {
    if (!(error instanceof SelvedgeError)) throw error;
    return fail(error.code, `The ${direction} script of ${named(migration.id)} cannot run. ${error.message}`);
  }
}

export const describeStep = (steps: readonly Step[], index: number): string =>
  steps[index]
    ? `step ${index + 1} of ${steps.length} (${steps[index].label})`
    : `step ${index + 1}, which is past its end`;

/** The columns that say how far a migration has come. */
export const progressAt = async (steps: readonly Step[], done: number) => ({
  steps_done: done,
  steps_checksum: await checksumOfSteps(steps.slice(0, done).map(({ action }) => action)),
  in_doubt: false,
});
