import type { Extras } from "../../compile/extras.ts";
import { sourcesOf } from "../../compile/sources.ts";
import type { OrderTerm } from "../../contracts/tree.ts";
import { Expression } from "../../expression/expression.ts";
import { Column } from "../../schema/source.ts";

// MySQL sees that an expression is grouped only where it stands whole, and not inside another one.

const ACROSS_ROWS =
  /\b(count|sum|min|max|avg|bit_\w+|group_concat|json_\w+agg|std\w*|var\w*|any_value|over|select)\b\s*[(\w]/i;

export const grouping: Required<Extras>["grouping"] = (w, node, outputs) => {
  const computed = node.groupBy.filter((key) => !(key instanceof Column)).map((key) => w.write(key));
  /** A function of the keys alone has one value in each group, so grouping by it too changes nothing. */
  const followsFromKeys = (sql: string): boolean => {
    const rest = node.groupBy.reduce((text, key) => text.replaceAll(w.write(key), ""), sql);
    return computed.some((key) => sql !== key && sql.includes(key)) && !rest.includes("`") && !ACROSS_ROWS.test(rest);
  };
  const used = computed.length
    ? [...outputs, ...node.orderBy.map((term) => term.expression)].map((term) => w.write(term))
    : [];
  const keys = [...new Set(used)].filter(followsFromKeys);

  // The test for NULL is one more such function.
  const orderBy = node.orderBy.map((term): OrderTerm => {
    const { expression, descending, nullsFirst } = term;
    if (expression instanceof Column || nullsFirst !== descending) return term;
    const sql = w.write(expression);
    const grouped = computed.includes(sql) || keys.includes(sql);
    // Inside an expression, a derived table's column would be taken before an alias of the same name.
    const index = sourcesOf(node).some((source) => source.derive)
      ? -1
      : outputs.findIndex((output) => w.write(output) === sql);
    if (!grouped && !(node.distinct && index >= 0 && !ACROSS_ROWS.test(sql))) return term;
    return { ...term, expression: new Expression(expression.type, () => (index < 0 ? `min(${sql})` : `_${index}`)) };
  });
  return { keys, orderBy };
};
