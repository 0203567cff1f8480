// PlanetScale's foreign keys are managed by Vitess, which runs their actions itself, before the statement.

import type { Connection } from "mysql2/promise";
import { changesRows, contains, follows, type Token } from "../tokens.ts";
import { type Engine, scalar } from "./engine.ts";
import { gateError, type MysqlError, mysqlError } from "./errors.ts";
import { acts, cyclicKey, hasUniqueKey, type Key, quote } from "./keys.ts";
import { assignmentsOf, clauseOf, type Statement, targetOf, textOf } from "./statement.ts";

const SELECTION = "_vt_selection";
const list = (columns: string[]): string => columns.map(quote).join();
const isLiteral = (value: Token[]): boolean =>
  value.every(({ kind, key }) => kind === "string" || /^([\d.+-].*|null|true|false|x|_utf8mb4)$/.test(key));

/** The keys whose actions this statement sets off. */
function actingKeys(statement: Statement, keys: Key[]): Key[] {
  const assigned = assignmentsOf(statement);
  return keys.filter(
    ({ parent, parentColumns, onDelete, onUpdate }) =>
      parent === targetOf(statement) &&
      (statement.verb === "delete"
        ? acts(onDelete)
        : acts(onUpdate) && parentColumns.some((column) => assigned.has(column))),
  );
}

/** Whether the largest LIMIT stands anywhere inside an IN, to whose own select Vitess's planner would move it. */
function limitsInsideIn({ tokens }: Statement): boolean {
  const opened: string[] = [];
  return tokens.some(({ key }, at) => {
    if (key === "(") opened.push(tokens[at - 1]?.key ?? "");
    if (key === ")") opened.pop();
    return follows(tokens, at, "limit", "9223372036854775807") && opened.includes("in");
  });
}

/** One write, as Vitess would plan it. `translate` makes SQL fit for the engine. */
export class ManagedWrite {
  readonly #engine: Engine;
  readonly #connection: Connection;
  readonly #statement: Statement;
  readonly #translate: (sql: string) => string;
  #checksOff = false;

  constructor(engine: Engine, connection: Connection, statement: Statement, translate: (sql: string) => string) {
    this.#engine = engine;
    this.#connection = connection;
    this.#statement = statement;
    this.#translate = translate;
  }

  /** Refuses what Vitess cannot plan, and runs the actions that the statement's subqueries could notice. */
  async before(): Promise<void> {
    const statement = this.#statement;
    const { verb, tokens } = statement;
    if (!changesRows(verb)) return;
    const target = targetOf(statement) ?? "";
    const upserts = contains(tokens, "on", "duplicate", "key");
    const concern = (keys: Key[]) =>
      cyclicKey(keys, target) || ((upserts || contains(tokens, "select")) && actingKeys(statement, keys).length > 0);
    // The schema may have been changed by another way than this server, so what is remembered only rules out.
    if (!concern(await this.#engine.keys(this.#connection, { fresh: false }))) return;
    const keys = await this.#keys();
    const { database } = this.#engine;
    const cyclic = cyclicKey(keys, target);
    if (cyclic) {
      const column = `${database}.${target}.${cyclic.parentColumns[0]}`;
      const cycle = `Cycle exists between [${column} ${column}]`;
      throw gateError(`VT09019: keyspace '${database}' has cyclic foreign keys. ${cycle}`, "FailedPrecondition");
    }
    const acting = actingKeys(statement, keys);
    if (acting.length === 0) return;
    if (upserts) {
      if (!(await hasUniqueKey(this.#connection, target))) return;
      const feature = "ON DUPLICATE KEY UPDATE with foreign keys with unique keys";
      throw gateError(`VT12001: unsupported: ${feature}`, "Unimplemented");
    }
    if (verb === "delete" && limitsInsideIn(statement)) {
      throw mysqlError(1235, "42000", "This version of MySQL doesn't yet support 'LIMIT & IN/ALL/ANY/SOME subquery'");
    }
    // With a limit or with several tables, Vitess reads the keys first, and the result is MySQL's.
    const source = clauseOf(tokens, verb === "delete" ? "from" : "update");
    const simple = follows(tokens, 0, "delete", "from") || tokens[0]?.key === "update";
    const joined = source.some(({ key }) => [",", "join", "using", "ignore"].includes(key));
    if (!simple || joined || clauseOf(tokens, "limit").length > 0) return;
    const where = textOf(statement, clauseOf(tokens, "where"));
    if (where) await this.#cascade(acting, `from ${textOf(statement, source)} where ${where}`);
  }

  /** Ends what `before` began, whether or not the statement failed. */
  async after(): Promise<void> {
    if (this.#checksOff) await this.#connection.query("set foreign_key_checks = 1");
  }

  /** Words a violation as Vitess does. One that came after an action had run takes the whole transaction with it. */
  async reword(error: MysqlError): Promise<MysqlError> {
    if (error.errno !== 1451 && error.errno !== 1452) return error;
    const statement = this.#statement;
    const keys = await this.#keys();
    const target = targetOf(statement);
    const computed = [...assignmentsOf(statement)].filter(([, value]) => !isLiteral(value)).map(([column]) => column);
    const keyColumns = keys.flatMap((key) => [
      ...(key.child === target ? key.childColumns : []),
      ...(key.parent === target ? key.parentColumns : []),
    ]);
    if (statement.verb === "update" && computed.some((column) => keyColumns.includes(column))) {
      return gateError(error.message.replace(/ \(.*/s, ""), "FailedPrecondition");
    }
    const violated = keys.find(({ name }) => error.message.includes(`CONSTRAINT ${quote(name)}`));
    if (violated?.parent !== target || actingKeys(statement, keys).length === 0) return error;
    await this.#connection.query("rollback");
    return Object.assign(error, { prefix: "transaction rolled back to reverse changes of partial DML execution: " });
  }

  /** Vitess leaves the keys alone in a session that has turned their checks off. */
  async #keys(): Promise<Key[]> {
    const checked = (await scalar(this.#connection, "select @@foreign_key_checks + 0")) === "1";
    return checked ? this.#engine.keys(this.#connection, { fresh: true }) : [];
  }

  async #cascade(keys: Key[], rows: string): Promise<void> {
    const query = (sql: string) => this.#connection.query(this.#translate(sql));
    const assigned = assignmentsOf(this.#statement);
    const columns = [...new Set(keys.flatMap((key) => key.parentColumns))];
    const next = (column: string) => `_next${columns.indexOf(column)}`;
    const values = columns.map(
      (column) => `${textOf(this.#statement, assigned.get(column) ?? []) || quote(column)} as ${next(column)}`,
    );
    const deletes = this.#statement.verb === "delete";
    const matched = () => scalar(this.#connection, this.#translate(`select count(*) ${rows}`));
    const before = await matched();
    await query(`create temporary table ${SELECTION} as select ${list(columns)}, ${values} ${rows}`);
    try {
      if (!deletes) {
        await query(`savepoint ${SELECTION}`);
        this.#checksOff = true;
        await query("set foreign_key_checks = 0");
      }
      for (const { child, childColumns, parentColumns, onDelete, onUpdate } of keys) {
        const own = childColumns.map((column) => `${quote(child)}.${quote(column)}`);
        const tables = `${quote(child)} join ${SELECTION} on (${own}) = (${parentColumns.map((column) => `${SELECTION}.${quote(column)}`)})`;
        const follow = (deletes ? onDelete : onUpdate) === "CASCADE";
        const set = own.map((column, at) => `${column} = ${follow ? next(parentColumns[at] as string) : "null"}`);
        await query(deletes && follow ? `delete ${quote(child)} from ${tables}` : `update ${tables} set ${set}`);
      }
      // Where the order makes no difference, the engine's own actions are used, since they go on to grandchildren.
      if (!deletes && (await matched()) === before) {
        await query(`rollback to ${SELECTION}`);
        await this.after();
      }
    } finally {
      await query(`drop temporary table ${SELECTION}`);
    }
  }
}
