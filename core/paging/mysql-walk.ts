import type { DataType } from "../contracts/data-type.ts";
import type { Parameter } from "../contracts/dialect.ts";
import { CONTINUES, type Context, type Plan, type Send } from "../contracts/plan.ts";
import type { Writer } from "../contracts/writer.ts";
import { fail } from "../errors.ts";
import { condition, type Expression, type Order, storedValue } from "../expression/expression.ts";
import { integerType } from "../expression/scalar-types.ts";
import { computed, toDouble } from "../functions/operands.ts";
import { Column } from "../schema/source.ts";
import { hex } from "../text.ts";
import { hiddenKey, planWalk, type SortedRow, type Walk } from "./walk.ts";

// What a cursor must know about MySQL's sorting, which can disagree with its own comparisons.

/** MySQL sorts by the first 1,024 bytes of a value, and may give each character four. */
const SORTED_CHARACTERS = 255;
const SORTED_BYTES = 1000;

/** An existing ENUM column sorts by position but compares as text. */
export function enumerationAsText(term: Order): Order {
  const { expression } = term;
  return expression.type.values
    ? { ...term, expression: computed(expression.type, (w) => `concat(${w.write(expression)})`) }
    : term;
}

/** As a number, an ENUM is its position and other text is 0, unless it starts as a number does. */
const showsPosition = (expression: Expression): boolean =>
  expression instanceof Column && !!expression.type.values?.every((member) => !/^\s*[-+.\d]/.test(member));

const canBeLong = ({ kind, length, values }: DataType): boolean =>
  kind === "bytes" || (kind === "text" && !values && !((length ?? Infinity) <= SORTED_CHARACTERS));

/** The start by which a value is sorted, if there may be more to it. */
function sortedStart(value: unknown): string | undefined {
  if (value instanceof Uint8Array)
    return value.length < SORTED_BYTES ? undefined : hex(value.subarray(0, SORTED_BYTES));
  return typeof value === "string" && value.length >= SORTED_CHARACTERS ? value.slice(0, SORTED_CHARACTERS) : undefined;
}

const refuseLong = (): never =>
  fail(
    "UNSUPPORTED",
    `MySQL cannot sort values that differ only after ${SORTED_CHARACTERS} characters or ${SORTED_BYTES} bytes. Order by a substring().`,
  );

/** Fails if MySQL may have misplaced a row, which a cursor would then skip. Such rows lie side by side. */
async function checkSortedWhole(context: Context, walk: Walk, rows: readonly SortedRow[], send: Send): Promise<void> {
  for (const [index, { expression }] of walk.order.entries()) {
    const values = rows.map((row) => row[hiddenKey(index)]);
    const tiesWithLast = (i: number): boolean =>
      !!sortedStart(values[i]) && sortedStart(values[i]) === sortedStart(values[i - 1]);
    if (values.some((value, i) => tiesWithLast(i) && `${value}` !== `${values[i - 1]}`)) refuseLong();
    if (rows.length < walk.limit || !tiesWithLast(rows.length - 1)) continue;
    // The page ends among equal values, behind which another with the same start may follow.
    const last = storedValue(values.at(-1) as Parameter, expression.type);
    const start = (w: Writer, term: Expression): string =>
      `left(${w.write(term)}, ${expression.type.kind === "bytes" ? SORTED_BYTES : SORTED_CHARACTERS})`;
    const adjust: Walk["adjust"] = (select, order) => {
      const value = (order[index] as Order).expression;
      const alike = condition((w) => `(${start(w, value)} = ${start(w, last)})`);
      return { ...select, where: [...select.where, alike, value.ne(last)], orderBy: [] };
    };
    const plan = planWalk(context, { ...walk, after: undefined, limit: 1, adjust });
    if ((await plan.finish(await send(plan.statements), send)).length) refuseLong();
  }
}

export function planMysqlWalk(context: Context, given: Walk): Plan<SortedRow[]> {
  // MySQL prints a FLOAT with fewer digits than it compares.
  const sortValues = given.order.map(({ expression }) =>
    expression.type.kind === "real" ? computed(expression.type, (w) => toDouble(w, w.write(expression))) : expression,
  );
  const walk = { ...given, oneRange: true, hidden: sortValues };
  // An enumeration's index serves only the bare column, which is tried first. The rows then show whether it is an ENUM.
  const tried = given.order.map((term) => term.expression).filter(showsPosition);
  const order = given.order.map((term) => (tried.includes(term.expression) ? term : enumerationAsText(term)));
  const positions = tried.map((column) => computed(integerType, (w) => `(${w.write(column)} + 0)`));
  const plan = planWalk(context, { ...walk, order, hidden: [...sortValues, ...positions] });
  if (!tried.length && !order.some((term) => canBeLong(term.expression.type))) return plan;
  return {
    ...plan,
    course: CONTINUES,
    async finish(results, send) {
      let rows = await plan.finish(results, send);
      const keys = positions.map((_, i) => hiddenKey(order.length + i)).reverse();
      if (rows.some((row) => keys.some((key) => Number(row[key])))) {
        const asText = planWalk(context, { ...walk, order: given.order.map(enumerationAsText) });
        rows = await asText.finish(await send(asText.statements), send);
      }
      for (const row of rows) for (const key of keys) delete row[key];
      await checkSortedWhole(context, walk, rows, send);
      return rows;
    },
  };
}
