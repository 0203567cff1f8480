import type { Family, Statement } from "../../core/contracts/dialect.ts";
import { SCRIPT_RULES } from "../../core/migrate/families/scripts.ts";
import { type Token, tokenize } from "../../core/migrate/split/tokens.ts";

/** Statements that reach nothing but the tables which they name. */
const ALLOWED =
  /^(\( )*(select|with|values|insert|update|delete|savepoint|release|rollback|commit|end|(create|alter|drop) (table|trigger|(unique )?index)|show (create table|variables|transaction_\w+)) /;
/** Ways to reach a table without naming it, or by a name in a string. */
const INDIRECT = /^(information_schema|(sqlite|pragma)_\w+|pg_(class|catalog|tables)|nextval|(query|table)_to_xml)$/;
/** The words that the name of a new table, index, trigger or constraint follows. */
const INTRODUCES = /^(table|index|trigger|constraint|references)$/;
/** The words after which `name (` is a table, and no function. */
const BEFORE_TABLE = /^(into|table|references|exists|on)$/;
/** No database takes these for a table's name unless they are quoted. */
const RESERVED = /^(order|group|select|values|table|check|default|case|from|where|in|to|limit|union|references)$/;

const isName = ({ kind, text }: Token) => kind === "word" || (kind === "quoted" && /^["`[]/.test(text));

function nameOf({ kind, text }: Token): string {
  return kind === "word" ? text : text.slice(1, -1).replaceAll(text.at(-1)!.repeat(2), text.at(-1)!);
}

/**
 * Gives a test's tables names that start with a prefix. The names of the tables that the database had before are
 * replaced as well, wherever they stand, so no statement that comes out can name one.
 */
export class Names {
  readonly #prefix: string;
  readonly #family: Family;
  readonly #foreign: ReadonlySet<string>;
  readonly #own = new Set<string>();
  /** A name's stand-in ends in its position here, which keeps it short and plain whatever the name is. */
  readonly #replaced: string[] = [];

  constructor(prefix: string, family: Family, foreign: readonly string[]) {
    this.#prefix = prefix;
    this.#family = family;
    this.#foreign = new Set(foreign.map((name) => name.toLowerCase()));
  }

  #standIn(name: string): string {
    let index = this.#replaced.findIndex((known) => known.toLowerCase() === name.toLowerCase());
    if (index < 0) index = this.#replaced.push(name) - 1;
    return this.#prefix + index.toString(36).padStart(3, "0");
  }

  /** Notes the names that a statement creates. */
  learn({ sql }: Statement): void {
    if (!/^\s*(create|alter)\b/i.test(sql)) return;
    const tokens = [...tokenize(sql, SCRIPT_RULES[this.#family].lexicon)].filter(
      ({ text }) => !/^(if|not|exists)$/i.test(text),
    );
    for (const [at, token] of tokens.entries()) {
      const before = tokens[at - 1]?.text.toLowerCase() ?? "";
      const renamed = before === "to" && /^rename$/i.test(`${tokens[at - 2]?.text}`);
      if (isName(token) && (INTRODUCES.test(before) || renamed)) this.#own.add(nameOf(token).toLowerCase());
    }
  }

  #isReplaced(token: Token, before: Token | undefined, after: Token | undefined): boolean {
    if (!isName(token)) return false;
    const name = nameOf(token).toLowerCase();
    if (!this.#own.has(name) && !this.#foreign.has(name)) return false;
    if (token.kind === "quoted") return true;
    const [previous, next] = [`${before?.text}`.toLowerCase(), `${after?.text}`.toLowerCase()];
    const isJoin = /^(left|right|full) join$/.test(`${name} ${next}`) && !/^(from|join|,|\()$/.test(previous);
    return !isJoin && !RESERVED.test(name) && (next !== "(" || BEFORE_TABLE.test(previous));
  }

  #rewrite(sql: string): string {
    const tokens = [...tokenize(sql, SCRIPT_RULES[this.#family].lexicon)];
    let text = "";
    let copied = 0;
    for (const [at, token] of tokens.entries()) {
      const indirect = isName(token) && INDIRECT.test(nameOf(token).toLowerCase());
      if (indirect) throw new Error(`On a hosted database, a test may not use ${token.text}.`);
      if (!this.#isReplaced(token, tokens[at - 1], tokens[at + 1])) continue;
      const [opening, closing] = token.kind === "quoted" ? [token.text[0], token.text.at(-1)] : ["", ""];
      text += `${sql.slice(copied, token.start)}${opening}${this.#standIn(nameOf(token))}${closing}`;
      copied = token.start + token.text.length;
    }
    return text + sql.slice(copied);
  }

  /** The statement in terms of the stand-ins. It throws for one whose reach cannot be told. */
  confine(statement: Statement): Statement {
    const outlines = [""];
    for (const { kind, text } of tokenize(statement.sql, SCRIPT_RULES[this.#family].lexicon)) {
      if (kind === "delimiter") outlines.push("");
      else if (outlines.at(-1)!.length < 40) outlines[outlines.length - 1] += `${text.toLowerCase()} `;
    }
    const refused = outlines.find((outline) => outline && !ALLOWED.test(outline));
    if (refused) throw new Error(`On a hosted database, a test may not run "${refused}...".`);

    const params = [...statement.params];
    // After an insert with keys of its own, Postgres's sequence is found by the table's name, as a value.
    for (const [, position] of statement.sql.matchAll(/pg_get_serial_sequence\((?:\$(\d+))?/gi)) {
      if (!position) throw new Error("On a hosted database, a test may not name a sequence's table in a string.");
      params[+position - 1] = this.#rewrite(`${params[+position - 1]}`);
    }
    const segments = statement.segments?.map((segment) => this.#rewrite(segment));
    return { ...statement, sql: this.#rewrite(statement.sql), params, ...(segments && { segments }) };
  }

  isStandIn = (value: unknown): boolean => typeof value === "string" && value.startsWith(this.#prefix);

  /** Puts the test's names back into what the database says. In SQL, a quote in a name is doubled. */
  restore(text: string, inSql = false): string {
    return text.replaceAll(new RegExp(`(["\`]?)${this.#prefix}(\\w{3})`, "g"), (_, quote, index) => {
      const name = this.#replaced[Number.parseInt(index, 36)]!;
      return quote + (inSql && quote ? name.replaceAll(quote, quote + quote) : name);
    });
  }
}
