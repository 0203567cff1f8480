const quotedOrComment = /'[^']*'|"[^"]*"|`[^`]*`|\[[^\]]*\]|--[^\n]*|\/\*.*?(?:\*\/|$)/gs;

/** A SQLite statement's own words, in lower case, without its strings, quoted names and comments. */
export const keywords = (sql: string): string => sql.replace(quotedOrComment, " ").trim().toLowerCase();

/** Whether `keywords` are those of an insert, update or delete. Unquoted, these words cannot be names. */
export const changesRows = (words: string): boolean =>
  /^(insert|update|delete|replace)\b/.test(words) ||
  (/^with\b/.test(words) && /\b(insert|update|delete|replace\s+into)\b/.test(words));

/** Whether `keywords` are those of a statement that a read-only transaction may run. */
export const isRead = (words: string): boolean =>
  /^(select|values|with|explain|savepoint|release|rollback|pragma\s+(\w+\.)?\w+_(x?info|list|check))\b/.test(words) &&
  !changesRows(words);

/** Whether `keywords` are those of more than one statement. A trigger's body does not count. */
export const holdsSeveral = (words: string): boolean =>
  words.includes(";") && /^(?!create\s+(temp\w*\s+)?trigger\b).*;\s*[^\s;]/s.test(words);
