import type { SelectNode } from "../compile/nodes.ts";
import { declares } from "../compile/sources.ts";
import { writeSelect } from "../compile/write-select.ts";
import type { Family } from "../contracts/dialect.ts";
import type { ColumnTerm } from "../contracts/tree.ts";
import type { Writer } from "../contracts/writer.ts";
import { Expression } from "../expression/expression.ts";
import type { Column } from "../schema/source.ts";
import { unchanged } from "../text.ts";
import { allEqual } from "./correlated.ts";
import { writeJsonRow } from "./json-cells.ts";
import { type Branch, isChecked, type Level, place, refuseStranger, writeRelatedCheck } from "./levels.ts";

// One statement for a tree of includes, on SQLite and Postgres. Each level is a derived table, so its filter, order
// and limit are done before anything below it is looked up. A select that only reads such a table keeps its order.

/** A level under its name in the statement, with the columns that the levels below have asked of it. */
export interface Exposed {
  readonly name: string;
  readonly cells: Expression[];
  resolve(column: ColumnTerm): string;
}

export function exposeLevel(level: Level, name: string, check?: (column: ColumnTerm) => void): Exposed {
  const cells = [...level.sent];
  return {
    name,
    cells,
    resolve(column) {
      check?.(column);
      return `${name}._${place(level, cells, column as Column)}`;
    },
  };
}

export const sentCells = ({ sent }: Level, { name }: Exposed): string[] => sent.map((_, i) => `${name}._${i}`);

/** The condition that ties a branch's rows to their parent. */
export function linkTo({ link }: Branch, parent: Exposed): Expression {
  const key = link.parentKey.map((column) => {
    const sql = parent.resolve(column);
    return new Expression(column.type, () => sql);
  });
  return allEqual(link.childKey, key);
}

/** A select in which the columns of the levels above are the parent's to give. */
export const selectBelow = (
  w: Writer,
  parent: Pick<Exposed, "resolve">,
  node: SelectNode,
  outputs: readonly Expression[],
  marked?: Level["marked"],
): string =>
  w.within({ rewrites: true, outer: { depth: w.selects.length, resolve: parent.resolve } }, () =>
    writeSelect(w, node, { outputs, marked }, false),
  );

/** SQL for a list of rows, and for that list inside another row. */
const LISTS: Record<Family, { of(row: string): string; inside(list: string): string } | undefined> = {
  // Outside its subquery, the list is no longer known to be JSON.
  sqlite: { of: (row) => `json_group_array(${row})`, inside: (list) => `json(${list})` },
  postgres: { of: (row) => `coalesce(json_agg(${row}), '[]')`, inside: unchanged },
  mysql: undefined,
};

export const hasDerivedLists = (family: Family): boolean => !!LISTS[family];

/** A branch's rows for one parent, as a JSON value. */
export function writeList(w: Writer, branch: Branch, parent: Exposed): string {
  const { of, inside } = LISTS[w.family] as NonNullable<(typeof LISTS)[Family]>;
  const own = exposeLevel(branch, `${parent.name}_`);
  const lists = branch.branches.map((below) => inside(writeList(w, below, own)));
  const rows = selectBelow(w, parent, { ...branch.node, links: [linkTo(branch, parent)] }, own.cells);
  let list = of(writeJsonRow(w, branch.sent, sentCells(branch, own), lists));
  if (w.context.guarded && isChecked(branch))
    list = `case when ${writeRelatedCheck(w, branch, "count(*)")} then ${list} end`;
  return `(select ${list} from (${rows}) as ${own.name})`;
}

/** The top of a tree. `given` has the columns of rows that are in hand, if it stands for those. */
export interface Top extends Level {
  readonly given?: Pick<Exposed, "resolve">;
}

export const exposeTop = (top: Top): Exposed =>
  exposeLevel(top, "_l", (column) => top.given || declares([top.node], column.source.name) || refuseStranger(column));

export const selectTop = (w: Writer, { given, node, marked }: Top, { cells }: Exposed): string =>
  given ? selectBelow(w, given, node, cells) : writeSelect(w, node, { outputs: cells, marked }, false);

/** The top's rows, when all of its branches are nested. */
export function writeNested(w: Writer, top: Top): string {
  const own = exposeTop(top);
  const cells = sentCells(top, own).map((sql, i) => w.dialect.output(sql, (top.sent[i] as Expression).type));
  const all = [...cells, ...top.branches.map((branch) => writeList(w, branch, own))];
  return `select ${all.map((sql, i) => `${sql} as _${i}`).join(", ")} from (${selectTop(w, top, own)}) as ${own.name}`;
}
