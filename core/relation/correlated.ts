import type { SelectNode } from "../compile/nodes.ts";
import { sourcesOf } from "../compile/sources.ts";
import type { Writer } from "../contracts/writer.ts";
import { Expression } from "../expression/expression.ts";
import { junction } from "../expression/logic.ts";
import type { SourceInfo } from "../schema/source.ts";
import type { Link } from "./relation.ts";

export const allEqual = (left: readonly Expression[], right: readonly unknown[]): Expression =>
  junction(
    " and ",
    left.map((expression, i) => expression.eq(right[i] as never)),
  );

/** A select of the rows that a relation ties to the current row of the select around it. */
export function writeCorrelated(w: Writer, link: Link, node: SelectNode, output: Expression): string {
  const { parentKey, childKey } = link;
  const outer = parentKey.map((column) => {
    const sql = w.write(column);
    return new Expression(column.type, () => sql);
  });
  const write = (): string => w.select({ ...node, links: [allEqual(childKey, outer)] }, [output]);
  const hiding = sourceHidingParent(link);
  if (!hiding) return write();
  // A table that is related to itself goes by another name inside.
  const { renamed } = w.scope;
  const alias = `_self${w.selectDepth}`;
  return w.within({ rewrites: true, renamed: (name) => (name === hiding.name ? alias : renamed?.(name)) }, write);
}

/** The relation's source that has its parent's name, in any case. */
export const sourceHidingParent = ({ parentKey, node }: Link): SourceInfo | undefined =>
  sourcesOf(node).find(({ name }) => name.toLowerCase() === parentKey[0]?.source.name.toLowerCase());
