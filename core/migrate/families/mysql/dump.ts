// mysqldump writes for one session with foreign keys off. Here each statement may get a connection of its own.

import type { Parsed } from "../../model/script-rules.ts";

const DUMP = /^-- (MySQL|MariaDB) dump \d|^\/\*!\d+ SET @(OLD_CHARACTER_SET_CLIENT|saved_cs_client)\b/m;
const SETTINGS =
  "names|time_zone|sql_mode|sql_notes|note_verbosity|unique_checks|foreign_key_checks|autocommit|character_set_\\w+|collation_connection";
const FOR_THE_SESSION = /* @__PURE__ */ new RegExp(
  `^(set (@ (old|saved)_|(${SETTINGS}) )|(un)?lock tables |commit $|alter table \\S+ (dis|en)able keys )`,
);
const SANDBOX = /^\/\*M?!\d+\\- enable the sandbox mode \*\/\s*/;
const FOREIGN_KEY = /,[ \t]*\n\s*(CONSTRAINT `(?:[^`]|``)+` FOREIGN KEY [^\n]*[^,\s])/g;

/** Rows are written with a 0 that is meant, and with times in the zone that the dump names. */
function rowSettings(script: string): Pick<Parsed, "before" | "after"> {
  const zone = /^\/\*!\d+ SET TIME_ZONE=('[+-]\d\d:\d\d')/m.exec(script)?.[1] ?? "@@time_zone";
  return {
    before: [
      "set @selvedge_zone = @@time_zone, @selvedge_mode = @@sql_mode",
      `set time_zone = ${zone}, sql_mode = 'NO_AUTO_VALUE_ON_ZERO'`,
    ],
    after: ["set time_zone = @selvedge_zone, sql_mode = @selvedge_mode"],
  };
}

/** Leaves out what is for the session, and adds the foreign keys once all tables have their rows. */
export function arrange(statements: readonly Parsed[], script: string): readonly Parsed[] {
  if (!DUMP.test(script)) return statements;
  const settings = rowSettings(script);
  const keys: Parsed[] = [];
  const rest = statements.flatMap((statement): Parsed[] => {
    const sql = statement.sql.replace(SANDBOX, "");
    const head = statement.head.replace(/^\\ - enable the sandbox mode \* \/ /, "");
    if (!sql || FOR_THE_SESSION.test(head)) return [];
    if (/^(insert|replace) /.test(head)) return [{ ...statement, ...settings }];
    const table = /^CREATE TABLE (?:IF NOT EXISTS )?(`(?:[^`]|``)+`)/.exec(sql)?.[1];
    const added = table ? [...sql.matchAll(FOREIGN_KEY)].map(([, key]) => `add ${key}`) : [];
    if (added.length)
      keys.push({ ...statement, head: "alter table ", sql: `alter table ${table} ${added.join(", ")}` });
    return [{ ...statement, head, sql: table ? sql.replace(FOREIGN_KEY, "") : sql }];
  });
  return [...rest, ...keys];
}
