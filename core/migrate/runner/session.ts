import type { Driver, Result } from "../../contracts/driver.ts";
import { fail, hasCode } from "../../errors.ts";
import { abortError, sleep, withSignal } from "../../transport/signals.ts";
import { SCRIPT_RULES } from "../families/scripts.ts";
import type { ScriptRules } from "../model/script-rules.ts";
import type { HistoryOptions, Migratable } from "./types.ts";

const CONFLICT_RETRIES = 6;
const CLEANUP_MS = 5000;

/** One call's way to the database and to its bookkeeping tables. */
export class Session {
  readonly driver: Driver;
  readonly rules: ScriptRules;
  readonly signal: AbortSignal | undefined;
  readonly now: string;
  /** The history's table. Its name needs no quotes. */
  readonly history: string;
  readonly lease: string;
  /** The other tools that were found to have no history here, and are not looked for again. */
  readonly emptyHistories: Set<string> = new Set();

  constructor(db: Migratable, { table = "selvedge_migrations", signal }: HistoryOptions) {
    if (!db?.driver?.dialect) fail("CONFIGURATION", "Migrations need a database. Pass what database(driver) returns.");
    if (!/^selvedge_[a-z0-9_]{1,40}$/.test(table))
      fail(
        "CONFIGURATION",
        'The option "table" must be "selvedge_" and up to 40 small letters, digits or underscores.',
      );
    this.driver = db.driver;
    this.rules = SCRIPT_RULES[db.driver.dialect.family];
    this.signal = signal;
    this.now = this.rules.now;
    this.history = table;
    this.lease = `${table}_lease`;
  }

  literal(value: string | number | boolean | null): string {
    return typeof value === "string" || value === null ? this.driver.dialect.literal(value) : String(Number(value));
  }

  /** Repeats a call that lost to a lock or a deadlock, and so had no effect. */
  async retrying<T>(call: () => Promise<T>): Promise<T> {
    for (let attempt = 0; ; attempt++) {
      if (this.signal?.aborted) throw abortError(this.signal, false);
      try {
        return await call();
      } catch (error) {
        if (!hasCode(error, "CONFLICT") || error.outcomeUnknown || attempt === CONFLICT_RETRIES) throw error;
        await sleep(20 * 2 ** attempt * (1 + Math.random()), this.signal);
      }
    }
  }

  execute(sql: string, readOnly = false): Promise<Result> {
    return this.retrying(() => this.driver.execute({ sql, params: [] }, { signal: this.signal, readOnly }));
  }

  /** A statement as this database needs it now, or `undefined` if there is nothing to do. */
  async adapt(sql: string): Promise<string | undefined> {
    return this.rules.adapt ? this.rules.adapt(sql, async (query) => (await this.execute(query, true)).rows) : sql;
  }

  /** Tidies up, even after an abort and for a bounded time. It says whether it worked, so as to hide no error. */
  tidy(sql: string): Promise<boolean> {
    const attempt = (signal: AbortSignal | undefined) =>
      new Session(this, { table: this.history, signal }).execute(sql);
    return withSignal(undefined, undefined, CLEANUP_MS, attempt).then(
      () => true,
      () => false,
    );
  }

  async tableExists(table: string): Promise<boolean> {
    return (await this.execute(`select 1 as found ${this.rules.findTable(this.literal(table))}`, true)).rows.length > 0;
  }

  /** Reads a table that may not exist, in one round trip when it does. */
  async readIfExists(table: string, sql: string): Promise<Result | undefined> {
    try {
      return await this.execute(sql, true);
    } catch (error) {
      if (!hasCode(error, "DATABASE_ERROR")) throw error;
      // If it is there now, either another runner has just made it or this fails again for the real reason.
      return (await this.tableExists(table)) ? this.execute(sql, true) : undefined;
    }
  }

  async createTable(table: string, columns: string): Promise<void> {
    const options = this.rules.tableOptions ?? "";
    try {
      await this.execute(`create table if not exists ${table} (${columns})${options}`);
    } catch (error) {
      // On Postgres, two of these at once can collide in spite of "if not exists".
      if (!hasCode(error, "UNIQUE_VIOLATION", "DATABASE_ERROR") || !(await this.tableExists(table))) throw error;
    }
  }
}
