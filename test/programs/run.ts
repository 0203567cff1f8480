// Runs a program on a database and on the model side by side.
import { inspect, isDeepStrictEqual } from "node:util";
import { type Driver, database, type Handle } from "selvedge";
import type { Actor } from "./draft.ts";
import { dataOf, evaluate, plain } from "./language.ts";
import { AnyOrder, type Effects, type Row, type Tables, visible, withDefaults } from "./model.ts";
import { expressionOf } from "./print.ts";
import type { Call, Program, Step } from "./program.ts";
import { openHandles, tablesFor } from "./schema.ts";
import { allShapes } from "./shapes.ts";

/** The database and the model disagree. `kind` tells one disagreement from another while a program is shrunk. */
export class Mismatch extends Error {
  readonly kind: string;

  constructor(kind: string, where: string, expected: unknown, actual: unknown) {
    const show = (value: unknown) => inspect(value, { depth: 9, breakLength: 160, maxArrayLength: 8 });
    super(`${kind}, at\n${where}\nThe model has ${show(expected)}\nSelvedge has ${show(actual)}`);
    this.kind = kind;
  }
}

/** Thrown to end a transaction's callback. */
class RollBack extends Error {}

const textOf = (row: Row) => JSON.stringify(plain(row));

/** A value in plain form, sorted wherever the model's answer has no order. */
function comparable(value: any, expected: any): unknown {
  if (!Array.isArray(value) || !Array.isArray(expected)) return plain(value);
  if (expected instanceof AnyOrder) return Array.from(value, textOf).sort();
  return Array.from(value, (item, i) => comparable(item, expected[i]));
}

/** The first place at which two plain values differ, and what each has there. */
function difference(expected: any, actual: any, path = "answer"): [string, unknown, unknown] | undefined {
  if (isDeepStrictEqual(expected, actual)) return undefined;
  const keys = (value: unknown) => (typeof value === "object" && value ? Object.keys(value) : undefined);
  const alike = keys(expected) && isDeepStrictEqual(keys(expected), keys(actual));
  const key = alike ? keys(expected)!.find((name) => !isDeepStrictEqual(expected[name], actual[name])) : undefined;
  return key === undefined ? [path, expected, actual] : difference(expected[key], actual[key], `${path}.${key}`);
}

async function loadRows(driver: Driver, tables: Record<string, any>, { rows }: Program): Promise<Tables> {
  const db: any = database(driver);
  const { users, topics } = tables;
  const emptying = Object.values(tables).map((table) => db.delete(table).allRows());
  await db.batch([
    db.update(users).set({ bossId: null }).allRows(),
    db.update(topics).set({ parentCode: null }).allRows(),
    ...emptying.reverse(),
    ...Object.entries(rows).map(([name, code]) => db.insert(tables[name]).values(evaluate(code))),
  ]);
  const stored = allShapes.map((shape) => [
    shape.name,
    dataOf(rows[shape.name]!).map((cells: Row) => withDefaults(shape, cells)),
  ]);
  return Object.fromEntries(stored);
}

/** How many calls ended in each way: "answered", or an error's code. */
export type Tally = Record<string, number>;

class Run {
  private readonly driver: Driver;
  private readonly scope: Record<string, any>;
  private readonly tally: Tally;
  private tables: Tables;
  /** A failure was caught inside the open transaction, which may refuse to go on. */
  private doubtful = false;
  /** Vitess ends the whole transaction at a violation in a cascade, savepoints included. */
  private mayHaveEnded = false;

  constructor(driver: Driver, scope: Record<string, any>, start: Tables, tally: Tally) {
    this.driver = driver;
    this.scope = scope;
    this.tables = start;
    this.tally = tally;
  }

  private effects(): Effects {
    const tolerated: Effects["tolerated"] = new Set(this.doubtful ? ["TRANSACTION_CLOSED"] : []);
    return {
      family: this.driver.dialect.family,
      tables: this.tables,
      faults: new Set(),
      lateFaults: new Set(),
      tolerated,
    };
  }

  /** Holds a call's outcome against the model, and moves the model on. Says whether the call succeeded. */
  private judge(call: Call, outcome: PromiseSettledResult<unknown>): boolean {
    const effects = this.effects();
    const expected = call.at({ effects, filters: call.runner.filters });
    const faults = [...effects.faults, ...effects.lateFaults];
    const ending = outcome.status === "fulfilled" ? "answered" : outcome.reason?.code;
    this.tally[ending] = (this.tally[ending] ?? 0) + 1;
    if (outcome.status === "rejected") {
      const { code, committed } = outcome.reason;
      const message = code ? outcome.reason.message : outcome.reason.stack;
      if (!faults.includes(code) && !effects.tolerated.has(code)) {
        throw new Mismatch(
          `An unexpected ${code ?? "error"}`,
          call.code,
          faults.length > 0 ? faults : expected,
          message,
        );
      }
      if (code === "FOREIGN_KEY_VIOLATION" && this.driver.name === "planetscale") this.mayHaveEnded = true;
      if (committed && effects.faults.size > 0) {
        throw new Mismatch("A commit in spite of a fault", call.code, faults, message);
      }
      if (committed) this.tables = effects.tables;
      return false;
    }
    if (faults.length > 0) throw new Mismatch(`No ${faults[0]}`, call.code, faults, plain(outcome.value));
    const wrong = difference(comparable(expected, expected), comparable(outcome.value, expected));
    if (wrong) throw new Mismatch("A wrong answer", `${call.code}\nin ${wrong[0]}`, wrong[1], wrong[2]);
    this.tables = effects.tables;
    return true;
  }

  /** Starts the calls together. Says whether all succeeded. */
  async perform(calls: readonly Call[]): Promise<boolean> {
    const outcomes = await Promise.allSettled(calls.map(async (call) => evaluate(expressionOf(call), this.scope)));
    return !calls.map((call, i) => this.judge(call, outcomes[i]!)).includes(false);
  }

  /** Compares every row of every table or, inside a transaction, every row that its handle can reach. */
  private async compareTables(where: string, tx?: Actor): Promise<void> {
    if (this.doubtful) return;
    const reader: Handle = tx ? this.scope[tx.name] : database(this.driver).forRequest();
    const found = await Promise.all(allShapes.map(({ name }) => reader.select().from(this.scope[name]).withDeleted()));
    const view = { effects: this.effects(), filters: tx?.filters ?? [], withDeleted: true };
    for (const [i, shape] of allShapes.entries()) {
      const [expected, actual] = [visible(view, shape).map(textOf), (found[i] as Row[]).map(textOf)];
      const [missing, extra] = [new Set(expected), new Set(actual)];
      for (const row of expected) if (extra.delete(row)) missing.delete(row);
      if (missing.size + extra.size > 0) {
        throw new Mismatch("Wrong rows stored", `${where}\nin ${shape.name}`, [...missing], [...extra]);
      }
    }
  }

  private async transact(step: Extract<Step, { tx: Actor }>, nested: boolean): Promise<void> {
    const [before, doubtful] = [this.tables, this.doubtful];
    if (!nested) this.mayHaveEnded = false;
    try {
      await this.scope[step.on.name].transaction(async (tx: Handle) => {
        this.scope[step.tx.name] = tx;
        for (const inner of step.steps) await this.step(inner, step.tx);
        if (step.rollsBack) throw new RollBack();
      });
    } catch (error: any) {
      if (error instanceof Mismatch) throw error;
      if (!(error instanceof RollBack) && !(this.doubtful && error.code === "TRANSACTION_CLOSED")) {
        throw new Mismatch(`An unexpected ${error.code}`, `the end of ${step.tx.name}`, "no error", error.message);
      }
      this.tables = before;
    }
    this.doubtful = nested && (doubtful || this.mayHaveEnded);
  }

  async step(step: Step, tx?: Actor): Promise<void> {
    if ("tx" in step) {
      await this.transact(step, tx !== undefined);
      return this.compareTables(`the end of ${step.tx.name}`, tx);
    }
    if (!(await this.perform(step.calls)) && tx) {
      if (!step.caught) throw new RollBack();
      this.doubtful = true;
    }
    await this.compareTables(step.calls.map(({ code }) => code).join("\n"), tx);
  }
}

/** Gives the first disagreement with the model, if there is one. */
export async function runProgram(real: Driver, program: Program, tally: Tally = {}): Promise<Mismatch | undefined> {
  const tables = tablesFor(real.dialect.family);
  const start = await loadRows(real, tables, program);
  const limited = { ...real, limits: { ...real.limits, ...program.limits } };
  const scope: Record<string, unknown> = { ...tables, ...openHandles(limited, tables) };
  for (const [i, query] of program.prepared.entries()) {
    // Built at its first use, since building can fail, and that is then the call's outcome.
    let built: unknown;
    Object.defineProperty(scope, `p${i}`, { get: () => (built ??= evaluate(expressionOf(query), scope)) });
  }
  const run = new Run(real, scope, start, tally);
  try {
    await run.perform(program.watches);
    for (const step of program.steps) {
      await run.step(step);
      await run.perform(program.watches);
    }
    return undefined;
  } catch (error) {
    if (error instanceof Mismatch) return error;
    throw error;
  }
}
