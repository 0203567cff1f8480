import type { Statement } from "../../core/contracts/dialect.ts";
import type { BeginOptions, DriverTransaction, Result } from "../../core/contracts/driver.ts";
import { isRead, keywords } from "../../core/dialects/sqlite/keywords.ts";
import { guardTransaction } from "../../core/transport/guard-transaction.ts";
import { refusal } from "../../core/transport/refusal.ts";
import { type ObjectStorage, Runner, storageFailure } from "./statement.ts";

/** One of the storage's own transactions, which nest. It refuses SAVEPOINT, so they stand in for that too. */
interface Level {
  readonly name: string;
  end(outcome: "commit" | "rollback"): Promise<void>;
}

const SAVEPOINT = /^\s*(savepoint|release|rollback\s+to)\s+(?:savepoint\s+)?(\w+)\s*;?\s*$/i;

const enter = (storage: ObjectStorage, name: string): Promise<Level> =>
  new Promise((entered, failed) => {
    const ended: Promise<void> = storage.transaction(
      (transaction) =>
        new Promise<void>((finish) =>
          entered({
            name,
            end(outcome) {
              if (outcome === "rollback") transaction.rollback();
              finish();
              return ended;
            },
          }),
        ),
    );
    ended.catch(failed);
  });

/** Begins a transaction, and calls `done` when it has ended. */
export function begin(storage: ObjectStorage, options: BeginOptions, done: () => void): Promise<DriverTransaction> {
  const runner = new Runner(storage);
  const levels: Level[] = [];
  let opening: Promise<unknown> | undefined;

  async function unwind(depth: number, outcome: "commit" | "rollback"): Promise<void> {
    while (levels.length > depth) await levels.pop()?.end(outcome);
  }

  async function savepoint(verb: string, name: string): Promise<void> {
    if (verb !== "savepoint") {
      const depth = levels.findLastIndex((level) => level.name === name);
      if (depth < 0) throw refusal("DATABASE_ERROR", {}, `no such savepoint: ${name}`);
      await unwind(depth, verb === "release" ? "commit" : "rollback");
    }
    // A savepoint that is rolled back to stays.
    if (verb !== "release") levels.push(await enter(storage, name));
  }

  async function execute(statement: Statement, statementIndex?: number): Promise<Result> {
    const [, verb, name] = SAVEPOINT.exec(statement.sql) ?? [];
    if (verb && name) {
      await savepoint(verb.toLowerCase(), name.toLowerCase());
      return { columns: [], rows: [], rowCount: 0 };
    }
    if (options.readOnly && !isRead(keywords(statement.sql))) {
      throw refusal("DATABASE_ERROR", { statementIndex }, "the transaction is read-only");
    }
    return runner.run(statement, statementIndex);
  }

  return guardTransaction(
    {
      begin() {
        opening = enter(storage, "").then((level) => levels.push(level));
        return opening;
      },
      execute: (statement) => execute(statement),
      async batch(statements) {
        const results: Result[] = [];
        for (const statement of statements) results.push(await execute(statement, results.length));
        return results;
      },
      async commit() {
        runner.checkKeys();
        await unwind(0, "commit");
      },
      async rollback() {
        await opening;
        await unwind(0, "rollback");
      },
      release() {
        done();
        runner.end();
      },
      classify: (error) => storageFailure(error),
      survives: ({ code }) => /_VIOLATION|^INVALID_|DATABASE_ERROR|LIMIT_EXCEEDED/.test(code),
    },
    options,
  );
}
