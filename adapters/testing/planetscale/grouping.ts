// MySQL matches a grouped or distinct expression only whole, and MariaDB does not check. This finds the commonest
// case, `order by expr is null`, and only where no functional dependence could make MySQL accept it.

import { follows, type Token } from "../tokens.ts";
import { mysqlError } from "./errors.ts";
import { clauseOf, itemsOf, type Statement } from "./statement.ts";

const OPAQUE = /^(select|over|any_value|count|sum|avg|min|max|group_concat|json_\w+agg|bit_\w+|std\w*|var\w*)$/;

const spelling = (tokens: Token[]): string => tokens.map(({ key, kind, text }) => key || `${kind}:${text}`).join(" ");
const isName = (token: Token | undefined): boolean => token?.kind === "name" || /^[a-z_]/.test(token?.key ?? "");
const columnAt = (tokens: Token[], at: number): boolean =>
  isName(tokens[at]) && tokens[at + 1]?.key === "." && isName(tokens[at + 2]);

/** An item without its alias and its outer parentheses. */
function bare(item: Token[]): Token[] {
  if (item.at(-2)?.key === "as") return bare(item.slice(0, -2));
  const enclosed = item[0]?.key === "(" && item.slice(1, -1).every(({ depth }) => depth > (item[0] as Token).depth);
  return enclosed ? bare(item.slice(1, -1)) : item;
}

/** A column, an alias, a position or a star. */
const isPlain = (item: Token[]): boolean => item.every(({ key }, at) => at % 2 === 0 || key === ".");

/** Whether a subquery, or an equality with anything but a column, could fix a column's value. */
const mayFixColumns = (tokens: Token[]): boolean =>
  tokens.some(
    ({ key }, at) =>
      key === "select" || key === "in" || (key === "=" && !(columnAt(tokens, at - 3) && columnAt(tokens, at + 1))),
  );

/** `tokens` are those of one select. */
function check(tokens: Token[]): void {
  const distinct = tokens[1]?.key === "distinct";
  const outputs = itemsOf(clauseOf(tokens, "select").slice(distinct ? 1 : 0)).map(bare);
  const groups = itemsOf(clauseOf(tokens, "group").slice(1)).map(bare);
  for (const [position, item] of itemsOf(clauseOf(tokens, "order").slice(1)).entries()) {
    const end = item.length - (["asc", "desc"].includes(item.at(-1)?.key ?? "") ? 3 : 2);
    if (!follows(item, end, "is", "null")) continue;
    const tested = bare(item.slice(0, end));
    const first = tested.findIndex((_, at) => columnAt(tested, at));
    if (first < 0 || isPlain(tested) || tested.some(({ key }) => OPAQUE.test(key))) continue;
    const name = tested[first + 2]?.text;
    const column = `${tested[first]?.text}.${name}`;
    const among = (items: Token[][], wanted: Token[]) => items.some((one) => spelling(one) === spelling(wanted));
    const onlyInPart = (items: Token[][]) => among(items, tested) && !among(items, item.slice(0, end + 2));
    const subject = `Expression #${position + 1} of ORDER BY clause is not in`;
    const rows = [...clauseOf(tokens, "from"), ...clauseOf(tokens, "where")];
    if (onlyInPart(groups) && !groups.some(isPlain) && !mayFixColumns(rows)) {
      const why = `contains nonaggregated column '${column}' which is not functionally dependent on columns in GROUP BY clause`;
      const message = `${subject} GROUP BY clause and ${why}; this is incompatible with sql_mode=only_full_group_by`;
      throw mysqlError(1055, "42000", message);
    }
    const selected = outputs.some((one) => isPlain(one) && [name, "*"].includes(one.at(-1)?.text));
    if (distinct && onlyInPart(outputs) && !selected) {
      const why = `references column '${column}' which is not in SELECT list`;
      throw mysqlError(3065, "HY000", `${subject} SELECT list, ${why}; this is incompatible with DISTINCT`);
    }
  }
}

export function refusePartialGrouping({ tokens }: Statement): void {
  if (!tokens.some((_, at) => follows(tokens, at, "order", "by"))) return;
  for (const [at, { key, depth }] of tokens.entries()) {
    // A correlated subquery's columns may be its outer query's, which are constants to it.
    if (key !== "select" || (depth > 0 && !["from", "join", "as"].includes(tokens[at - 2]?.key ?? ""))) continue;
    let end = at;
    const within = (token?: Token) =>
      token && token.depth >= depth && !(token.depth === depth && token.key === "union");
    while (within(tokens[end])) end++;
    check(tokens.slice(at, end));
  }
}
