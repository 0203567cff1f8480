import { checkGuardMessage } from "../../model/guard-message.ts";
import type { ScriptRules } from "../../model/script-rules.ts";
import type { Lexicon } from "../../split/lexicon.ts";

const lexicon: Lexicon = {
  // pg_dump opens and closes with a line that only restricts what psql would do.
  lineComment: /(?:--|\\(?:un)?restrict\b)[^\n\r]*/y,
  nestedComments: true,
  quotes: "'\"",
  dollarQuotes: true,
  backslashEscapes: (_, prefixed) => prefixed,
  // A rule lists its actions in parentheses, with semicolons between them.
  listsStatements: true,
  marksBody(previous, word, head) {
    if (previous === "begin" && word === "atomic") return /^create (or replace )?(function|procedure) /.test(head);
    return previous === "atomic" && word === "end" ? false : undefined;
  },
  forClient(sql) {
    if (sql.startsWith("\\")) return "is a command of psql, and not SQL. Remove it.";
    if (/^copy\s.*\sfrom\s+stdin\b/is.test(sql))
      return "copies rows from psql's input. Dump them with pg_dump --inserts.";
  },
  bodyEnd: /^end $/,
};

export const postgresScripts: ScriptRules = {
  lexicon,
  now: "cast(extract(epoch from clock_timestamp()) * 1000 as bigint)",
  findTable: (name) => `where to_regclass(${name}) is not null`,
  drizzleNamespace: "drizzle",
  arrange: (statements, script) =>
    /^-- PostgreSQL database dump\s*$/m.test(script) ? statements.map((one) => ({ ...one, dumped: true })) : statements,
  // A new value of an enum cannot be used in the transaction that adds it.
  mustCommit(sql, later) {
    const value = /^alter\s+type\s.*?\sadd\s+value\s[^']*('(?:[^']|'')*')/is.exec(sql)?.[1];
    return !!value && later().some((other) => other.includes(value));
  },
  guardMessage: (statements, error) => checkGuardMessage(statements, error, "raise check_violation using constraint"),
  // pg_dump's output empties the search path, which would hide the history.
  reset: (statements) => (statements.some((sql) => /search_path/i.test(sql)) ? ["reset search_path"] : []),
};
