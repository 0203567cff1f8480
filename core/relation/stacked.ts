import { inGroups } from "../compile/limits.ts";
import type { Join } from "../compile/nodes.ts";
import type { RawRow } from "../compile/shape.ts";
import { writeCount } from "../compile/write-select.ts";
import type { Family } from "../contracts/dialect.ts";
import type { Result } from "../contracts/driver.ts";
import type { Context } from "../contracts/plan.ts";
import type { Writer } from "../contracts/writer.ts";
import { Expression } from "../expression/expression.ts";
import { integerType } from "../expression/scalar-types.ts";
import { positionalSource } from "../query/subselect.ts";
import { unchanged } from "../text.ts";
import { rowReader } from "./assemble.ts";
import { asPostgresText } from "./json-cells.ts";
import { type Branch, isChecked, type Level, writeRelatedCheck } from "./levels.ts";
import {
  type Exposed,
  exposeLevel,
  exposeTop,
  linkTo,
  selectBelow,
  selectTop,
  sentCells,
  type Top,
  writeList,
} from "./nested.ts";

// One statement for a tree that cannot be nested: its keys have no index, it is too deep, or a list outgrows a cell.
// Each level is computed once, joined to its numbered parents, and the rows of all levels come back in one answer.

/** The first column's name tells the answer's form. */
const STACKED = "_level";
const FLAT = "_flat";
/** A row's level, its number, its parent's number, and its place among that parent's rows. */
const HEAD = 4;

/** A cell in a form that can share a column with any other. */
const ANY_CELL: Record<Family, (sql: string) => string> = {
  // The plus drops the column's affinity, which would convert the others' cells.
  sqlite: (sql) => `+${sql}`,
  postgres: asPostgresText,
  mysql: unchanged,
};

const AS_TEXT: Record<Family, string> = { sqlite: "", postgres: "::text", mysql: "" };

/** The levels that are not nested, each before those below it. */
const stackOf = (level: Level): Level[] => [
  level,
  ...level.branches.flatMap((branch) => (branch.nested ? [] : stackOf(branch))),
];

const raw = (write: (w: Writer) => string): Expression => new Expression(integerType, write);

/** A branch's rows for all parents. Its last two cells are the parent's number and the place below it. */
function writeJoined(w: Writer, branch: Branch, own: Exposed, parent: Exposed): string {
  const { node } = branch;
  const source = positionalSource(parent.name, [], () => parent.name);
  const joins: Join[] = [...node.joins, { kind: "inner", source, on: linkTo(branch, parent), hidden: true }];
  const order = (w: Writer): string => (node.orderBy.length ? ` order by ${w.order(node.orderBy)}` : "");
  const numbers = [
    raw(() => `${parent.name}._n`),
    raw((w) => `row_number() over (partition by ${parent.name}._n${order(w)})`),
  ];
  const rows = selectBelow(w, parent, { ...node, joins, orderBy: [], limit: undefined }, [...own.cells, ...numbers]);
  return `(${rows}) as _q${node.limit === undefined ? "" : ` where _${own.cells.length + 1} <= ${writeCount(w, node.limit)}`}`;
}

export function writeStacked(w: Writer, top: Top): string {
  const levels = stackOf(top);
  const width = Math.max(...levels.map(({ sent, branches }) => sent.length + branches.length));
  const asText = (sql: string): string => `(${sql}${AS_TEXT[w.family]})`;
  const ctes: string[] = [];
  const selects: string[] = [];
  const select = (cells: readonly string[], from: string): void => {
    const all = Array.from(
      { length: HEAD + width },
      (_, i) => `${cells[i] ?? (i < HEAD ? "0" : asText("null"))} as ${i ? `_${i}` : top.flat ? FLAT : STACKED}`,
    );
    // Parents come first, so that SQLite finds them computed and does not count them toward a level's depth.
    selects.unshift(`select ${all.join(", ")} from ${from}`);
  };

  // A level is written after those below it, which add the columns that they need to its cells.
  function write(level: Level, own: Exposed, parent?: Exposed): void {
    const { name } = own;
    const index = levels.indexOf(level);
    const lists = level.branches.map((branch) => {
      if (branch.nested) return writeList(w, branch, own);
      write(branch, exposeLevel(branch, `_s${levels.indexOf(branch)}`), own);
      return "null";
    });
    const [parentNumber, place] = parent ? [`_${own.cells.length}`, `_${own.cells.length + 1}`] : ["0", "_n"];
    const rows = parent ? writeJoined(w, level as Branch, own, parent) : `(${selectTop(w, top, own)}) as _q`;
    ctes[index] = `${name} as materialized (select _q.*, row_number() over () as _n from ${rows})`;
    const cells = sentCells(level, own).map((sql, i) =>
      ANY_CELL[w.family](w.dialect.output(sql, (level.sent[i] as Expression).type)),
    );
    select([`${index}`, "_n", parentNumber, place, ...cells, ...lists.map(asText)], name);
    if (parent && w.context.guarded && isChecked(level as Branch)) {
      const count = `case when max(${place}) > 1 then 2 when count(*) < (select count(*) from ${parent.name}) then 0 else 1 end`;
      select([], `(select ${count} as _c from ${name}) as _g where not ${writeRelatedCheck(w, level as Branch, "_c")}`);
    }
  }
  write(top, exposeTop(top));
  w.ctes = [
    ...(w.ctes ?? []),
    ...ctes.map((sql) => ({ identity: sql, name: "", alias: "", scope: w.scope, recursive: false, sql })),
  ];
  return inGroups(w, selects, "union all").join(" union all ");
}

export const isFlat = ({ columns }: Result): boolean => columns[0] === FLAT;

export const isStacked = (result: Result): boolean => result.columns[0] === STACKED || isFlat(result);

/** The top's raw rows. */
export function readStacked(context: Context, top: Level, { rows }: Result): RawRow[] {
  const levels = stackOf(top);
  const readers = levels.map((level) => rowReader(context, level));
  /** For each level, its rows by their parent's number. */
  const lists = levels.map((): RawRow[][] => []);
  const listOf = (index: number, parent: number): RawRow[] => {
    const byParent = lists[index] as RawRow[][];
    byParent[parent] ??= [];
    return byParent[parent];
  };
  for (const row of rows) {
    const index = Number(row[0]);
    const { outputs, branches } = levels[index] as Level;
    const cells = readers[index]?.(Array.prototype.slice.call(row, HEAD)) as unknown[];
    for (const [i, branch] of branches.entries()) {
      if (!branch.nested) cells[outputs.length + i] = listOf(levels.indexOf(branch), Number(row[1]));
    }
    listOf(index, Number(row[2]))[Number(row[3]) - 1] = cells;
  }
  return listOf(0, 0);
}
