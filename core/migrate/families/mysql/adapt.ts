import { quoteText, quoteWith } from "../../../text.ts";
import type { Ask } from "../../model/script-rules.ts";
import { type Token, tokenize } from "../../split/tokens.ts";
import { isDeployedAs } from "./deployed-names.ts";
import { lexicon } from "./lexicon.ts";

const nameOf = ({ text }: Token): string => (text[0] === "`" ? text.slice(1, -1).replaceAll("``", "`") : text);
const wordsOf = (tokens: readonly Token[]): string => tokens.map(({ text }) => text.toLowerCase()).join(" ");

/** Vitess refuses to drop a view that is missing, in spite of `if exists`. */
async function dropViews(sql: string, tokens: readonly Token[], ask: Ask): Promise<string | undefined> {
  const names = tokens.filter(({ kind, text }) => kind !== "symbol" && !/^(restrict|cascade)$/i.test(text));
  if (tokens.some(({ text }) => text === ".")) return sql;
  const rows = await ask("select table_name from information_schema.tables where table_schema = database()");
  const known = rows.map((row) => `${row[0]}`.toLowerCase());
  const present = names.filter((name) => known.includes(nameOf(name).toLowerCase()));
  if (present.length === names.length) return sql;
  return present.length ? `drop view if exists ${present.map(({ text }) => text).join(", ")}` : undefined;
}

/** Drops checks and foreign keys by the names that a deploy request has given them. */
async function dropConstraints(sql: string, tokens: readonly Token[], ask: Ask): Promise<string> {
  const dropped = tokens.filter((_, i) =>
    /\bdrop (constraint|check|foreign key)$/.test(wordsOf(tokens.slice(Math.max(i - 3, 0), i))),
  );
  const table = tokens[2] && nameOf(tokens[2]);
  if (!dropped.length || !table || table.includes("\\")) return sql;
  const rows = await ask(
    `select constraint_name from information_schema.table_constraints where table_schema = database() and table_name = ${quoteText(table)}`,
  );
  const actual = rows.map((row) => `${row[0]}`);
  return dropped.reduceRight((text, token) => {
    const [found, another] = actual.filter((name) => isDeployedAs(nameOf(token), name, table));
    if (!found || another || actual.includes(nameOf(token))) return text;
    return text.slice(0, token.start) + quoteWith("`", found) + text.slice(token.start + token.text.length);
  }, sql);
}

export async function adapt(sql: string, ask: Ask): Promise<string | undefined> {
  if (!/^(\/\*!\d+ )?(drop|alter)\s/i.test(sql)) return sql;
  const tokens = [...tokenize(sql, lexicon)].filter(({ text }) => !text.startsWith("/*"));
  if (wordsOf(tokens.slice(0, 4)) === "drop view if exists") return dropViews(sql, tokens.slice(4), ask);
  return wordsOf(tokens.slice(0, 2)) === "alter table" ? dropConstraints(sql, tokens, ask) : sql;
}
