import type { ScriptRules } from "../../model/script-rules.ts";
import type { Lexicon } from "../../split/lexicon.ts";

const lexicon: Lexicon = {
  lineComment: /--[^\n\r]*/y,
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
  bodyEnd: /^end $/,
};

export const postgresScripts: ScriptRules = {
  lexicon,
  now: "cast(extract(epoch from clock_timestamp()) * 1000 as bigint)",
  findTable: (name) => `where to_regclass(${name}) is not null`,
  // pg_dump's output empties the search path, which would hide the history.
  reset: (statements) => (statements.some((sql) => /search_path/i.test(sql)) ? ["reset search_path"] : []),
};
