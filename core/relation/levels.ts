import { extrasOf } from "../compile/extras.ts";
import type { SelectNode } from "../compile/nodes.ts";
import { emptySelect, planSelect } from "../compile/plan-select.ts";
import { type Field, type RawRow, shapeOf } from "../compile/shape.ts";
import { StatementWriter } from "../compile/statement-writer.ts";
import { writeCount } from "../compile/write-select.ts";
import type { Context, Plan } from "../contracts/plan.ts";
import { fail } from "../errors.ts";
import { condition, Expression } from "../expression/expression.ts";
import { junction } from "../expression/logic.ts";
import { integerType } from "../expression/scalar-types.ts";
import { cteReference } from "../query/cte-reference.ts";
import { isLimited, positionalSource } from "../query/subselect.ts";
import { breakTies, rowIdentity } from "../query/total-order.ts";
import { Column } from "../schema/source.ts";
import type { Link, Relation } from "./relation.ts";

/** Each level adds to the depth of an expression, of which D1 allows 100. */
const MAX_INCLUDE_DEPTH = 16;

/** The rows of one table in a tree of includes: one statement. */
export interface Level {
  readonly root: Field;
  readonly outputs: readonly Expression[];
  readonly marked: readonly string[] | undefined;
  readonly children: readonly Branch[];
}

/** A level below another. */
export interface Branch extends Level {
  readonly key: string;
  readonly link: Link;
  /** Where the parent's key is among the parent's cells, and among this level's. */
  readonly parentCells: readonly number[];
  readonly ownCells: readonly number[];
}

/** The position of each expression among the outputs, to which those that are missing are added. */
const place = (outputs: Expression[], key: readonly Expression[]): number[] =>
  key.map((column) => (outputs.includes(column) ? outputs.indexOf(column) : outputs.push(column) - 1));

export function branchesOf(include: SelectNode["include"], outputs: Expression[], depth: number): Branch[] {
  return Object.entries(include ?? {}).flatMap(([key, item]) => {
    if (item instanceof Expression) return [];
    if (depth >= MAX_INCLUDE_DEPTH) {
      fail(
        "LIMIT_EXCEEDED",
        `Includes can nest ${MAX_INCLUDE_DEPTH} deep. For a tree of any depth, use recursiveCte().`,
      );
    }
    const { link } = item as Relation;
    const level = levelOf(link.node, depth + 1);
    return {
      ...level,
      key,
      link,
      parentCells: place(outputs, link.parentKey),
      ownCells: place(level.outputs, link.childKey),
    };
  });
}

export function levelOf(node: SelectNode, depth: number): Level & { outputs: Expression[] } {
  const { root, outputs: selected, marked } = shapeOf(node);
  const outputs = [...selected];
  const children = branchesOf(node.include, outputs, depth);
  if (
    outputs.slice(selected.length).some((key) => node.distinct || (node.groupBy.length && !node.groupBy.includes(key)))
  ) {
    fail(
      "INVALID_QUERY",
      "A distinct or grouped select must have the key of each relation that it includes. Select it.",
    );
  }
  return { root, outputs, marked, children };
}

/** The select of a branch's rows, for the parents that `parents` lets through. */
export function branchNode({ link }: Branch, parents: Expression, withDeleted: boolean): SelectNode {
  const { node, childKey } = link;
  const identity = rowIdentity(node);
  const orderBy = breakTies(node.orderBy, identity ?? []);
  const all: SelectNode = { ...node, where: [...node.where, parents], orderBy, withDeleted, limit: undefined };
  const { limit } = node;
  if (limit === undefined) return all;
  if (!identity) return fail("UNSUPPORTED", "A relation with a limit needs a primary key on its tables. Declare one.");
  const number = new Expression(
    integerType,
    (w) => `row_number() over (partition by ${w.list(childKey)} order by ${w.order(orderBy)})`,
  );
  const outputs = [number, ...identity];
  const ranked = positionalSource(
    "_rank",
    outputs.map((output, i) => [`${i}`, output]),
    (w) => `(${w.select({ ...all, orderBy: [] }, outputs)})`,
  );
  const [rank, ...keys] = ranked.columns as unknown as [Expression, ...Expression[]];
  const on = junction(
    " and ",
    identity.map((column, i) => column.eq(keys[i] as Expression)),
  );
  const where = [condition((w) => `(${w.write(rank)} <= ${writeCount(w, limit)})`)];
  return {
    ...all,
    joins: [...node.joins, { kind: "inner", source: ranked, on, hidden: true }],
    where,
    orderBy: [rank.asc()],
  };
}

/** Lets through the children of the rows that a select gives, by running that select again inside the statement. */
export function childrenOf(parent: SelectNode, level: Level, { link, parentCells }: Branch, depth: number): Expression {
  const outputs = parent.distinct ? level.outputs : link.parentKey;
  const node = { ...parent, lock: undefined, orderBy: isLimited(parent) ? parent.orderBy : [] };
  // A chain of CTEs, because SQLite's parser takes only a few nested subqueries.
  const name = `_parents${depth}`;
  const keys = positionalSource(
    name,
    outputs.map((output, i) => [`${i}`, output]),
    cteReference(name, (w) => w.select(node, outputs)),
  );
  const columns = parent.distinct ? parentCells.map((i) => keys.columns[i] as Expression) : keys.columns;
  return condition((w) => `((${w.list(link.childKey)}) in (${w.select(emptySelect(undefined, keys), columns)}))`);
}

/** Lets through the children of these keys. For a composite key it lets through more, which find no parent. */
export const childrenOfKeys = ({ link }: Branch, keys: readonly (readonly unknown[])[]): Expression =>
  junction(
    " and ",
    link.childKey.map((column, i) => column.in([...new Set(keys.map((key) => key[i] as never))])),
  );

/** A level's statement, which answers with its cells. */
export function planLevel(context: Context, node: SelectNode, level: Level | Branch): Plan<readonly RawRow[]> {
  const { root, outputs, marked } = level;
  if ("link" in level && !outputs.every((output) => output instanceof Column)) {
    const probe = new StatementWriter(context);
    probe.selectDepth++;
    probe.within({ perRow: true }, () => probe.list(outputs));
  }
  const [sent, restore] = extrasOf(context).fitColumns?.(context, outputs) ?? [outputs];
  return {
    ...planSelect(context, node, { root, outputs: sent, marked }),
    finish: ([result]) => (restore ? result?.rows.map(restore) : result?.rows) ?? [],
  };
}
