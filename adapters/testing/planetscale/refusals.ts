import { changesRows, contains, follows, type Token } from "../tokens.ts";
import { gateError, mysqlError } from "./errors.ts";
import { type Statement, targetOf } from "./statement.ts";

const LARGE_TYPES = /^((tiny|medium|long)?(text|blob)|json)$/;
const OBJECTS = [
  "table",
  "index",
  "view",
  "database",
  "schema",
  "trigger",
  "procedure",
  "function",
  "event",
  "sequence",
];

const outermost = ({ tokens }: Statement) => tokens.filter(({ depth }) => depth === 0);
const hasIfExists = ({ tokens }: Statement) =>
  contains(tokens, "if", "exists") || contains(tokens, "if", "not", "exists");

/** What a CREATE, ALTER or DROP is about. */
function objectOf({ verb, tokens }: Statement): string {
  if (!["create", "alter", "drop"].includes(verb)) return "";
  return tokens.find(({ key }) => OBJECTS.includes(key))?.key ?? "";
}

/** The tokens that stand directly inside each call of a function. */
function argumentsOf({ tokens }: Statement, name: string): Token[][] {
  return tokens.flatMap(({ key, depth }, at) => {
    if (key !== name || tokens[at + 1]?.key !== "(") return [];
    const inside: Token[] = [];
    for (let next = at + 2; ; next++) {
      const token = tokens[next];
      if (!token || token.depth <= depth) return [inside];
      if (token.depth === depth + 1) inside.push(token);
    }
  });
}

/** Each TEXT, BLOB or JSON column that is being defined: its name, and the words after its type. */
function largeColumns(statement: Statement): { name: string; rest: Token[] }[] {
  if (objectOf(statement) !== "table" || contains(outermost(statement), "select")) return [];
  const level = statement.verb === "create" ? 1 : 0;
  const tokens = statement.tokens.filter(({ depth }) => depth === level);
  return tokens.flatMap(({ key }, at) => {
    const opensDefinition = at === 1 || [",", "add", "column", "modify"].includes(tokens[at - 2]?.key ?? "");
    const name = tokens[at - 1];
    if (!LARGE_TYPES.test(key) || !opensDefinition || !name) return [];
    if (["column", "add", "modify", "constraint", "key", "index", "unique"].includes(name.key)) return [];
    const end = tokens.findIndex((token, position) => position > at && token.key === ",");
    return [{ name: name.text, rest: tokens.slice(at + 1, end < 0 ? undefined : end) }];
  });
}

/** Whether a subquery reads the table being changed, other than through a derived table or a CTE. */
function readsItsTarget(statement: Statement): boolean {
  if (statement.verb !== "update" && statement.verb !== "delete") return false;
  const { tokens } = statement;
  const target = targetOf(statement);
  const derived: boolean[] = [];
  return tokens.some(({ key, kind, text, depth }, at) => {
    const before = tokens[at - 1]?.key ?? "";
    if (key === "(") derived.push(["from", "join", "as", ","].includes(before));
    if (key === ")") derived.pop();
    const isTable = kind !== "string" && (before === "from" || before === "join") && tokens[at + 1]?.key !== ".";
    return depth > 0 && isTable && text === target && !derived.includes(true);
  });
}

/** Syntax that MariaDB or MySQL takes, and PlanetScale does not. */
const UNSUPPORTED: Record<string, (statement: Statement) => boolean> = {
  "several statements in one call": ({ tokens }) => contains(tokens, ";"),
  RETURNING: (statement) => changesRows(statement.verb) && contains(outermost(statement), "returning"),
  LATERAL: ({ tokens }) => contains(tokens, "lateral", "("),
  JSON_TABLE: ({ tokens }) => contains(tokens, "json_table", "("),
  INTERSECT: ({ tokens }) => contains(tokens, "intersect"),
  EXCEPT: ({ tokens }) => contains(tokens, "except"),
  "INSERT ... AS": (statement) => {
    if (statement.verb !== "insert") return false;
    const tokens = outermost(statement);
    const fromValues = ["values", "value", "set"].some((word) => contains(tokens, word));
    return fromValues && contains(tokens, "as") && !contains(tokens, "select");
  },
  "RENAME COLUMN": ({ verb, tokens }) => verb === "alter" && contains(tokens, "rename", "column"),
  "IF [NOT] EXISTS on an index": (statement) => objectOf(statement) === "index" && hasIfExists(statement),
  "IF [NOT] EXISTS in ALTER TABLE": (statement) => statement.verb === "alter" && hasIfExists(statement),
  "CREATE OR REPLACE, other than of a view": (statement) =>
    follows(statement.tokens, 0, "create", "or", "replace") && objectOf(statement) !== "view",
  "FETCH FIRST": ({ tokens }) => contains(tokens, "fetch", "first") || contains(tokens, "fetch", "next"),
  "LOAD DATA": ({ verb }) => verb === "load",
  "SET GLOBAL": ({ verb, tokens }) => verb === "set" && (contains(tokens, "global") || hasGlobalVariable(tokens)),
  "SET STATEMENT": ({ tokens }) => follows(tokens, 0, "set", "statement"),
  "ORDER BY, LIMIT or DISTINCT in JSON_ARRAYAGG": (statement) =>
    argumentsOf(statement, "json_arrayagg").some((inside) =>
      ["order", "limit", "distinct"].some((word) => contains(inside, word)),
    ),
  "CAST to INTEGER or VARCHAR (use SIGNED or CHAR)": (statement) =>
    argumentsOf(statement, "cast").some((inside) =>
      ["int", "integer", "varchar"].some((type) => contains(inside, "as", type)),
    ),
};

const hasGlobalVariable = (tokens: Token[]) =>
  tokens.some(({ kind, text }, at) => kind === "parameter" && /^@global\./i.test(text) && tokens[at + 1]?.key === "=");

/** Vitess prints a statement anew, and leaves the backticks off these names, which MySQL reserves. */
const UNQUOTED = /^(intersect|except|cube|dual|io_before_gtids)$/i;

/** Beside a dot, any word is a name. */
const unquotedName = ({ tokens }: Statement) =>
  tokens.find(({ kind, text }, at) => {
    if (kind !== "name" || !UNQUOTED.test(text)) return false;
    const before = tokens[at - 1]?.key;
    return before !== "." && tokens[at + 1]?.key !== "." && !(before === "from" && /dual/i.test(text));
  });

/** Throws what PlanetScale would answer to SQL that the engine behind this server might accept. */
export function refuseUnsupported(statement: Statement, { foreignKeys }: { foreignKeys: boolean }): void {
  const unsupported = (feature: string) => mysqlError(1064, "42000", `syntax error: PlanetScale refuses ${feature}`);
  const object = objectOf(statement);
  if (["trigger", "procedure", "function", "event", "sequence"].includes(object)) throw unsupported(`${object}s`);
  for (const [feature, isUsed] of Object.entries(UNSUPPORTED)) if (isUsed(statement)) throw unsupported(feature);
  if (!foreignKeys && object === "table" && contains(statement.tokens, "references")) {
    throw gateError("VT10001: foreign key constraints are not allowed", "Aborted");
  }
  const unquoted = unquotedName(statement);
  if (unquoted) {
    throw mysqlError(1064, "42000", `You have an error in your SQL syntax; check the manual near '${unquoted.text}'`);
  }
  for (const { name, rest } of largeColumns(statement)) {
    const at = rest.findIndex(({ key }) => key === "default");
    if (at >= 0 && !["(", "null"].includes(rest[at + 1]?.key ?? "")) {
      throw mysqlError(1101, "42000", `BLOB, TEXT, GEOMETRY or JSON column '${name}' can't have a default value`);
    }
    if (contains(rest, "unique") || contains(rest, "key")) {
      throw mysqlError(1170, "42000", `BLOB/TEXT column '${name}' used in key specification without a key length`);
    }
  }
  if (readsItsTarget(statement)) {
    const message = `You can't specify target table '${targetOf(statement)}' for update in FROM clause`;
    throw mysqlError(1093, "HY000", message);
  }
}
