import type { SelectNode } from "../compile/nodes.ts";
import { sourcesOf } from "../compile/sources.ts";
import type { Writer } from "../contracts/writer.ts";
import { Expression } from "../expression/expression.ts";
import { junction } from "../expression/logic.ts";
import type { Link } from "./relation.ts";

export const allEqual = (left: readonly Expression[], right: readonly unknown[]): Expression =>
  junction(
    " and ",
    left.map((expression, i) => expression.eq(right[i] as never)),
  );

/** A select of the rows that a relation ties to the current row of the select around it. */
export function writeCorrelated(
  w: Writer,
  { parentKey, childKey }: Link,
  node: SelectNode,
  output: Expression,
): string {
  const outer = parentKey.map((column) => {
    const sql = w.write(column);
    return new Expression(column.type, () => sql);
  });
  const write = (): string => w.select({ ...node, links: [allEqual(childKey, outer)] }, [output]);
  const parent = parentKey[0]?.source.name.toLowerCase() ?? "";
  if (!sourcesOf(node).some((source) => source.name.toLowerCase() === parent)) return write();
  // A table that is related to itself goes by another name inside.
  return w.within({ rewrites: true, renamed: new Map(w.scope.renamed).set(parent, `_self${w.selectDepth}`) }, write);
}
