// Makes MariaDB answer as MySQL 8 does, where the two would differ.

import type { Connection, RowDataPacket } from "mysql2/promise";
import { changesRows, contains, follows } from "../tokens.ts";
import { type MysqlError, mysqlError } from "./errors.ts";
import { type Statement, targetOf } from "./statement.ts";

/** Like MySQL 8's default, it ignores case and accents, and trailing spaces count. */
export const MARIADB_COLLATION = "utf8mb4_unicode_520_nopad_ci";
// MariaDB cuts JSON_ARRAYAGG at group_concat_max_len, and MySQL does not.
export const MARIADB_SETTINGS =
  "max_recursive_iterations = 1000, group_concat_max_len = 1073741824, explicit_defaults_for_timestamp = 1";

const RECURSION_CUT = 1931;
const COLLATIONS = new Map([
  ["utf8mb4_0900_bin", "utf8mb4_nopad_bin"],
  ["utf8mb4_0900_ai_ci", MARIADB_COLLATION],
]);

const tooDeep = () =>
  mysqlError(3636, "HY000", "Recursive query aborted. Try increasing @@cte_max_recursion_depth to a larger value.");

/** `settings` are the SET statements that the session has run. */
export function forMariadb({ sql, tokens, hints, verb }: Statement, settings: string[]): string {
  let text = "";
  let copied = 0;
  for (const [at, token] of tokens.entries()) {
    const before = tokens[at - 1]?.key;
    const namesCollation = before === "collate" || (before === "=" && tokens[at - 2]?.key === "collate");
    let replacement = COLLATIONS.get(namesCollation ? token.text.toLowerCase() : token.key);
    let end = token.end;
    if (verb === "set" && token.key === "cte_max_recursion_depth") replacement = "max_recursive_iterations";
    if (follows(tokens, at, "for", "share")) {
      replacement = "lock in share mode";
      end = tokens[at + 1]?.end ?? end;
    }
    if (replacement === undefined) continue;
    text += sql.slice(copied, token.start) + replacement;
    copied = end;
  }
  text += sql.slice(copied);

  const hinted = (name: string) => new RegExp(`set_var\\(\\s*${name}\\s*=\\s*(\\d+)\\s*\\)`, "i").exec(hints)?.[1];
  const overrides: string[] = [];
  const depth = hinted("cte_max_recursion_depth");
  if (depth) overrides.push(`max_recursive_iterations = ${depth}`);
  const aggregatesJson = contains(tokens, "json_arrayagg") || contains(tokens, "json_objectagg");
  if (contains(tokens, "group_concat") && !aggregatesJson) {
    const isSet = settings.some((setting) => /group_concat_max_len/i.test(setting));
    const length = hinted("group_concat_max_len") ?? (isSet ? undefined : 1024);
    if (length) overrides.push(`group_concat_max_len = ${length}`);
  }
  return overrides.length > 0 ? `set statement ${overrides.join()} for ${text}` : text;
}

/** MariaDB ends a deep recursion with a warning and part of the rows. MySQL fails. */
export async function refuseCutRecursion(connection: Connection, { tokens }: Statement): Promise<void> {
  if (!contains(tokens, "with", "recursive")) return;
  const [warnings] = await connection.query<RowDataPacket[]>("show warnings");
  if (warnings.some(({ Code }) => Code === RECURSION_CUT)) throw tooDeep();
}

export function asMysqlError(error: MysqlError, statement: Statement): MysqlError {
  if (error.errno === RECURSION_CUT) return tooDeep();
  if (error.errno === 4025) {
    const name = /^CONSTRAINT `(.*)` failed for/s.exec(error.message)?.[1];
    return mysqlError(3819, "HY000", `Check constraint '${name}' is violated.`);
  }
  if (error.errno === 1062 && changesRows(statement.verb)) {
    const message = error.message.replace(/^.* for key '/s, (start) => `${start}${targetOf(statement)}.`);
    return mysqlError(1062, error.sqlState, message);
  }
  return error;
}
