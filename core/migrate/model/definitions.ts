// Views, triggers, functions and the like are kept as the statement that makes each. Only its first words are parsed.

import type { Changes } from "./changes.ts";
import { qualify, splitName } from "./names.ts";
import { spelling } from "./native-types.ts";
import type { DefinitionSnapshot } from "./snapshot.ts";
import { Cursor, type Grammar, splitCommas, type Token, tokenize } from "./tokens.ts";

/** In the order in which they are made, unless one names another. */
export const KINDS: readonly string[] = [
  "schema",
  "extension",
  "collation",
  "enum",
  "type",
  "domain",
  "sequence",
  "function",
  "procedure",
  "aggregate",
  "table",
  "view",
  "materialized view",
  "index",
  "constraint",
  "trigger",
  "rule",
  "policy",
  "ownership",
  "comment",
];

const CREATED = KINDS.filter((kind) => !/^(enum|constraint|ownership|comment)$/.test(kind));
const ROUTINE = /^(function|procedure|aggregate)$/;

/** What the first words of a definition say. */
interface Head extends Omit<DefinitionSnapshot, "sql"> {
  /** The statement that removes it. */
  readonly drop: string | undefined;
}

function parse(sql: string, grammar: Grammar): Head | undefined {
  const cursor = new Cursor(tokenize(sql, grammar));
  const source = (tokens: readonly Token[]): string => sql.slice(tokens[0]?.start, tokens.at(-1)?.end);
  /** A name as a snapshot has it, and as it was written. */
  function name(): [name: string, written: string] {
    const from = cursor.at;
    const parts: string[] = [];
    do {
      const token = cursor.next();
      parts.push((grammar.lowersWords && token?.key) || (token?.text ?? ""));
    } while (cursor.take("."));
    const [last = "", namespace] = parts.reverse();
    return [
      qualify(/^(public|main)$/.test(namespace ?? "") ? undefined : namespace, last),
      source(cursor.tokens.slice(from, cursor.at)),
    ];
  }

  if (cursor.take("comment on")) {
    const subject = source(cursor.until(({ key }) => key === "is"));
    return {
      kind: "comment",
      name: subject.replace(/"|\bpublic\./g, "").toLowerCase(),
      drop: `comment on ${subject} is null`,
    };
  }
  if (cursor.take("alter sequence")) {
    const [sequence, written] = name();
    return (
      cursor.take("owned by") && {
        kind: "ownership",
        name: sequence,
        drop: `alter sequence if exists ${written} owned by none`,
      }
    );
  }
  if (cursor.take("alter table only", "alter table")) {
    const [table, written] = name();
    if (!cursor.take("add constraint")) return undefined;
    const [own, ownWritten] = name();
    return { kind: "constraint", name: own, table, drop: `alter table ${written} drop constraint ${ownWritten}` };
  }
  if (!cursor.take("create")) return undefined;
  let kind: string | undefined;
  while (cursor.peek() && cursor.peek()?.kind !== "group" && !kind)
    kind = cursor.take(...CREATED) ?? void cursor.next();
  if (!kind) return undefined;
  cursor.take("if not exists");
  const [own, written] = name();
  const drop = `drop ${kind} ${written}`;
  if (kind === "type" && cursor.take("as enum")) return { kind: "enum", name: own, drop };
  // A table takes its sequences and its partitions with it.
  if (kind === "sequence" || kind === "table") return { kind, name: own, drop: `drop ${kind} if exists ${written}` };
  if (ROUTINE.test(kind) && grammar.overloads) {
    const parameters = splitCommas(cursor.next()?.items ?? []).map((tokens) =>
      new Cursor(tokens).until(({ key }) => key === "default" || key === "="),
    );
    const signature = parameters.map((tokens) =>
      tokens
        .filter(({ key }) => key !== "in")
        .map((token) => spelling(source([token])))
        .join(" "),
    );
    return {
      kind,
      name: `${own}(${signature
        .join(", ")
        .replace(/ ?\([\d,]+\)/g, "")
        .replaceAll("character varying", "charactervarying")})`,
      drop: `${drop}(${parameters.map(source).join(", ")})`,
    };
  }
  if (!/^(trigger|policy|rule|index)$/.test(kind)) return { kind, name: own, drop };
  cursor.until(({ key }) => key === (kind === "rule" ? "to" : "on"));
  cursor.next();
  cursor.take("only");
  const [table, tableWritten] = name();
  if (kind === "index")
    return {
      kind,
      name: own,
      table,
      drop: `drop index ${tableWritten.replace(/("(?:[^"]|"")*"|[^.]*)$/, () => written)}`,
    };
  return { kind, name: own, table, drop: grammar.namesByTable ? `${drop} on ${tableWritten}` : drop };
}

/** What a statement makes, or `undefined` if it makes nothing that can be told and removed again. */
export function describeDefinition(sql: string, grammar: Grammar): DefinitionSnapshot | undefined {
  const head = parse(sql, grammar);
  return head && { kind: head.kind, name: head.name, table: head.table, sql };
}

export const dropStatement = ({ sql }: DefinitionSnapshot, grammar: Grammar): string => `${parse(sql, grammar)?.drop}`;

export const keyOf = ({ kind, name, table }: DefinitionSnapshot, { namesByTable }: Grammar): string =>
  JSON.stringify([kind, name, namesByTable && table]);

const flatten = (tokens: readonly Token[]): Token[] => tokens.flatMap((token) => [token, ...flatten(token.items)]);

/** Every word and name in a piece of SQL, in lower case. A string counts if it could be a name, as in `nextval('x')`. */
export const wordsIn = (sql: string, grammar: Grammar): Set<string> =>
  new Set(
    flatten(tokenize(sql, grammar)).flatMap(({ kind, text }, i, all) => {
      if (kind === "word" || kind === "name" || text === "*") return text.toLowerCase();
      return kind === "string" && all[i + 2]?.key === "regclass" ? [...wordsIn(text, grammar)] : [];
    }),
  );

/** The word by which others name a table or a definition. */
export const wordFor = (name: string): string => splitName(name.replace(/(?<=.)\(.*\)$/s, ""))[1].toLowerCase();

export const membersOfEnum = ({ sql }: DefinitionSnapshot, grammar: Grammar): string[] =>
  (tokenize(sql, grammar).at(-1)?.items ?? []).filter(({ kind }) => kind === "string").map(({ text }) => text);

/** Each after those that it names. */
export function inOrder(definitions: readonly DefinitionSnapshot[], grammar: Grammar): DefinitionSnapshot[] {
  const waiting = new Set(definitions.toSorted((a, b) => KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind)));
  const ordered: DefinitionSnapshot[] = [];
  const visit = (one: DefinitionSnapshot): void => {
    if (!waiting.delete(one)) return;
    const words = wordsIn(one.sql, grammar);
    const canName = ({ kind }: DefinitionSnapshot): boolean =>
      kind === one.kind || KINDS.indexOf(kind) < KINDS.indexOf("index");
    for (const other of [...waiting]) if (canName(other) && words.has(wordFor(other.name))) visit(other);
    ordered.push(one);
  };
  for (const one of [...waiting]) visit(one);
  return ordered;
}

/** A text that is the same for the usual ways in which a schema and a catalogue write one definition. */
export function outlineOf(sql: string, grammar: Grammar, isRewritten: boolean): string {
  // A routine's body is kept as it was given, and its other clauses in an order of the database's own.
  const body = grammar.overloads && /(\$\w*\$)(.*)\1/s.exec(sql)?.[2];
  if (body) return body.trim().replace(/\s+/g, " ");
  const cursor = new Cursor(flatten(tokenize(sql, grammar)).filter(({ kind }) => !isRewritten || kind !== "group"));
  const words: string[] = [];
  for (let token = cursor.next(); token; token = cursor.next()) {
    const text = token.kind === "string" ? JSON.stringify(token.text) : token.text.toLowerCase();
    if (!isRewritten) words.push(token.kind === "group" ? `(${token.items.length}` : text);
    else if (text === "::") {
      cursor.next();
      while (cursor.take("varying", "precision", "with time zone", "without time zone"));
    } else if (text === "as" && cursor.peek()?.text.toLowerCase() === words.at(-1)) cursor.next();
    else if (text !== "as" && !cursor.take("."))
      words.push(text === "!=" ? "<>" : text === "procedure" ? "function" : text);
  }
  return `${words.join(" ")} `
    .replace(/\b(or replace|if not exists|permissive|for all|to public|outer|inner|asc) /g, "")
    .replace(/count \*/g, "count 0");
}

/** The statements that take away the definitions that go or change, and those that bring the ones that come. */
export function replaceDefinitions(
  { definitions: { added, dropped, changed, remade }, engine: { grammar } }: Changes,
  include: (definition: DefinitionSnapshot) => boolean = () => true,
): { drop: string[]; create: string[] } {
  const going = [...dropped, ...changed.map(({ before }) => before), ...remade].filter(include);
  const coming = [...added, ...changed.map(({ after }) => after), ...remade].filter(include);
  return {
    drop: inOrder(going, grammar)
      .reverse()
      .map((one) => dropStatement(one, grammar)),
    create: inOrder(coming, grammar).map(({ sql }) => sql),
  };
}
