import type { Extras } from "../../compile/extras.ts";
import { sourcesOf } from "../../compile/sources.ts";
import type { OrderTerm } from "../../contracts/tree.ts";
import { Expression } from "../../expression/expression.ts";
import { Column } from "../../schema/source.ts";

// MySQL sees that an expression is grouped only where it stands whole, and not inside another one.

const ACROSS_ROWS =
  /\b(count|sum|min|max|avg|bit_\w+|group_concat|json_\w+agg|std\w*|var\w*|any_value|over|select)\b\s*[(\w]/i;

export const grouping: Required<Extras>["grouping"] = (w, node, given) => {
  const computed = node.groupBy.filter((key) => !(key instanceof Column)).map((key) => w.write(key));
  const followsFromKeys = (sql: string): boolean => {
    const rest = node.groupBy.reduce((text, key) => text.replaceAll(w.write(key), ""), sql);
    return computed.some((key) => sql !== key && sql.includes(key)) && !rest.includes("`") && !ACROSS_ROWS.test(rest);
  };
  const spelled = ({ type, owner }: Expression, sql: string): Expression => new Expression(type, () => sql, owner);
  /** A function of the keys alone has one value in each group, which an aggregate can pick. */
  const ofGroup = (term: Expression): Expression =>
    computed.length && followsFromKeys(w.write(term)) ? spelled(term, `min(${w.write(term)})`) : term;

  const orderBy = node.orderBy.map((term): OrderTerm => {
    const { expression, descending, nullsFirst } = term;
    if (expression instanceof Column) return term;
    const sql = w.write(expression);
    // Inside an expression, a derived table's column would be taken before an alias of the same name.
    const index = sourcesOf(node).some((source) => source.derive)
      ? -1
      : given.findIndex((output) => w.write(output) === sql);
    const isKey = computed.includes(sql) || (node.distinct && index >= 0 && !ACROSS_ROWS.test(sql));
    // The test that places NULLs is one more function of a key.
    const tested = isKey && nullsFirst === descending;
    return {
      ...term,
      expression: tested ? spelled(expression, index < 0 ? `min(${sql})` : `_${index}`) : ofGroup(expression),
    };
  });
  return { outputs: given.map(ofGroup), orderBy };
};
