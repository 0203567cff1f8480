import { follows, type Syntax, type Token, tokenize } from "../tokens.ts";
import { decode, StatementError, type Stmt } from "./protocol.ts";
import { refuseUnparsed } from "./refusals.ts";

const MAX_PARAMETERS = 32_766;

const SQLITE: Syntax = {
  blank: /[ \t\n\f\r]+|--[^\n]*|\/\*[\s\S]*?(?:\*\/|$)/y,
  parameter: /\?\d*|[:@$][\w$\u0080-\uffff]+/y,
  quotes: {
    "'": { kind: "string", close: "'" },
    '"': { kind: "name", close: '"' },
    "`": { kind: "name", close: "`" },
    "[": { kind: "name", close: "]" },
  },
};

export interface Statement {
  sql: string;
  tokens: Token[];
  args: unknown[];
}

/** A trigger's body holds semicolons, and is over at "; end". */
function insideTrigger(tokens: Token[]): boolean {
  const trigger = tokens[0]?.key === "create" && (tokens[1]?.key === "trigger" || tokens[2]?.key === "trigger");
  return trigger && !follows(tokens, tokens.length - 2, ";", "end");
}

export function split(script: string): Statement[] {
  const groups: Token[][] = [];
  let current: Token[] | undefined;
  for (const token of tokenize(script, SQLITE)) {
    if (token.key === ";" && !(current && insideTrigger(current))) current = undefined;
    else if (current) current.push(token);
    else {
      current = [token];
      groups.push(current);
    }
  }
  for (const tokens of groups) refuseUnparsed(script, tokens);
  return groups.map((tokens) => ({ sql: script.slice(tokens[0]?.start, tokens.at(-1)?.end), tokens, args: [] }));
}

/** Numbers the parameters as SQLite does. The binding would take too few or too many values without a word. */
function bind(tokens: Token[], { args = [], named_args: named = [] }: Stmt): unknown[] {
  const invalid = (reason: string) => new StatementError("ARGS_INVALID", `Arguments are invalid: ${reason}`);
  const positions = new Map<string, number>();
  let count = 0;
  for (const { kind, text } of tokens) {
    if (kind !== "parameter" || positions.has(text)) continue;
    const position = /^\?\d/.test(text) ? Number(text.slice(1)) : count + 1;
    count = Math.max(count, position);
    if (text !== "?") positions.set(text, position);
  }
  if (count > MAX_PARAMETERS) throw new StatementError("SQLITE_UNKNOWN", "SQLite error: too many SQL variables");
  if (named.length === 0) {
    if (args.length !== count) throw invalid(`expected ${count} values, got ${args.length}`);
    return args.map(decode);
  }
  if (args.length > 0) throw new StatementError("ARGS_BOTH_POSITIONAL_AND_NAMED", "Arguments are of both kinds");
  if (positions.size !== count) throw invalid("a parameter has no name");
  const values = new Map(named.map(({ name, value }) => [name, value]));
  const bound: unknown[] = [];
  for (const [name, position] of positions) {
    const value = values.get(name) ?? values.get(name.slice(1));
    if (!value) throw invalid(`value for parameter ${name} not found`);
    bound[position - 1] = decode(value);
  }
  return bound;
}

export function single(sql: string, stmt: Stmt): Statement {
  const [statement, extra] = split(sql);
  if (!statement) throw new StatementError("SQL_NO_STATEMENT", "SQL string does not contain any statement");
  if (extra) throw new StatementError("SQL_MANY_STATEMENTS", "SQL string contains more than one statement");
  return { ...statement, args: bind(statement.tokens, stmt) };
}
