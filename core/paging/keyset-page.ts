import type { SelectNode } from "../compile/nodes.ts";
import { mapPlan } from "../compile/plan.ts";
import { emptySelect, planSelect } from "../compile/plan-select.ts";
import { optionalSources, shapeOf } from "../compile/shape.ts";
import { StatementWriter } from "../compile/statement-writer.ts";
import { writeSelect } from "../compile/write-select.ts";
import type { Parameter } from "../contracts/dialect.ts";
import type { Ref } from "../contracts/param.ts";
import type { Context, Plan } from "../contracts/plan.ts";
import { fail } from "../errors.ts";
import { checkArguments, checkOptions } from "../expression/arguments.ts";
import { type Condition, checkExpression, Expression, type Order, storedValue } from "../expression/expression.ts";
import { and, NOTHING, or } from "../expression/logic.ts";
import { unknownType } from "../expression/scalar-types.ts";
import { computed, toDouble } from "../functions/operands.ts";
import { derive, type Query } from "../query/query.ts";
import { planRows } from "../query/select.ts";
import { positionalSource } from "../query/subselect.ts";
import { breakTies, rowIdentity } from "../query/total-order.ts";
import { Column } from "../schema/source.ts";
import { readCursor, writeCursor } from "./cursor.ts";
import { checkPositive, type Pageable, pagedNode } from "./offset-page.ts";

/** One page, with the cursors of its neighbours. */
export interface KeysetPage<Row> {
  readonly rows: Row[];
  /** `null` on the last page. */
  readonly next: string | null;
  /** `null` on the first page. */
  readonly previous: string | null;
}

/** Which page to read. */
export interface KeysetOptions {
  readonly size: number;
  /** `next` or `previous` of another page of the same select. Absent for the first page. */
  readonly cursor?: string | null | undefined;
  /** Expressions that tell all rows apart. Needed only where no primary key does, as in a subquery or a union. */
  readonly uniqueBy?: readonly Expression[] | undefined;
}

/** Where a row keeps a sort value until its cursor is made. No column's name can hold NUL. */
const hiddenKey = (index: number): string => `\0${index}`;

/** A sort value as its raw cell. MySQL prints a FLOAT with fewer digits than it compares. */
const sortValue = (expression: Expression): Expression =>
  new Expression({ ...expression.type, decode: unknownType.decode }, (w) =>
    w.family === "mysql" && expression.type.kind === "real" ? toDouble(w, w.write(expression)) : w.write(expression),
  );

/** MySQL sorts by the first 1,024 bytes of a value, and may give each character four. */
const MYSQL_SORTED_CHARACTERS = 255;

/** Fails if MySQL may have misplaced two of these neighbours, past which a cursor would skip rows. */
function checkSortedWhole(values: readonly unknown[]): void {
  values.forEach((value, i) => {
    const before = values[i - 1];
    if (typeof value !== "string" || typeof before !== "string" || value === before) return;
    if (value.length >= MYSQL_SORTED_CHARACTERS && before.startsWith(value.slice(0, MYSQL_SORTED_CHARACTERS))) {
      fail(
        "UNSUPPORTED",
        `MySQL cannot sort texts that differ only after ${MYSQL_SORTED_CHARACTERS} characters. Order by a substring().`,
      );
    }
  });
}

/** The rows that come after these values. */
function beyond(order: readonly Order[], values: readonly Parameter[], optional: readonly string[]): Condition {
  const steps = order.map(({ expression, descending, nullsFirst }, i) => {
    const value = values[i] ?? null;
    const certain =
      expression instanceof Column && expression.config.notNull && !optional.includes(expression.source.name);
    if (value === null)
      return { same: expression.isNull(), after: nullsFirst ? expression.isNotNull() : NOTHING, from: [] };
    const edge = storedValue(value, expression.type);
    const strictly = descending ? expression.lt(edge) : expression.gt(edge);
    if (!certain && !nullsFirst)
      return { same: expression.eq(edge), after: or(strictly, expression.isNull()), from: [] };
    return {
      same: expression.eq(edge),
      after: strictly,
      from: [descending ? expression.lte(edge) : expression.gte(edge)],
    };
  });
  const cases = steps.map(({ after }, i) => and(...steps.slice(0, i).map(({ same }) => same), after));
  // The first bound is redundant, but it is what lets the database seek in an index.
  return and(...(steps.length > 1 ? (steps[0]?.from ?? []) : []), or(...cases));
}

/** Pages a select from outside, because a filter within it would change its groups or windows. */
function planOutside(
  context: Context,
  node: SelectNode,
  order: readonly Order[],
  page: (order: readonly Order[], base: SelectNode) => SelectNode,
): Plan<unknown[]> {
  if (Object.values(node.include ?? {}).some((item) => !(item instanceof Expression))) {
    fail(
      "UNSUPPORTED",
      "A grouped, distinct or windowed select cannot have both relations and a cursor. Use loadRelations() on its page.",
    );
  }
  const shape = shapeOf(node);
  const source = positionalSource(
    "_page",
    shape.outputs.map((output, i) => [`${i}`, output]),
    (w) => `(${writeSelect(w, { ...node, orderBy: [] }, shape, false)})`,
  );
  const keys = source.columns.slice(-order.length);
  const outer = order.map((term, i) => ({ ...term, expression: keys[i] as Expression }));
  return planSelect(context, page(outer, emptySelect(undefined, source)), {
    root: shape.root,
    outputs: source.columns,
  });
}

/**
 * One page of a select, found by the values of its order instead of by counting rows. Its cursors never skip or
 * repeat a row, whatever is inserted or deleted meanwhile. The primary key breaks ties.
 *
 * @example
 * const newest = db.select().from(users).orderBy(users.createdAt.desc());
 * const first = await keysetPage(newest, { size: 20 });
 * const second = await keysetPage(newest, { size: 20, cursor: first.next });
 */
export function keysetPage<Row, P extends Ref>(
  query: Pageable<Row, P>,
  { size, cursor, uniqueBy }: KeysetOptions,
): Query<KeysetPage<Row>, P> {
  checkArguments(arguments, 2, "keysetPage");
  checkOptions(arguments[1], ["size", "cursor", "uniqueBy"]);
  const given = pagedNode(query, "keysetPage");
  checkPositive(size, "size");
  const identity = uniqueBy?.length
    ? uniqueBy.map((expression) => checkExpression(expression, "uniqueBy"))
    : rowIdentity(given);
  const terms = breakTies(
    given.orderBy,
    identity ?? fail("INVALID_QUERY", "No primary key tells this select's rows apart. Pass uniqueBy."),
  );
  const types = terms.map(({ expression }) => expression.type);
  if (types.some(({ kind }) => kind === "unknown"))
    fail("INVALID_QUERY", "A cursor needs the type of each sort value. Declare it with .as().");
  const { root, outputs } = shapeOf(given);
  if (root.index >= 0) fail("INVALID_QUERY", "A cursor needs rows that are never null. Select { key: table } instead.");
  if (given.distinct && terms.some(({ expression }) => expression instanceof Column && !outputs.includes(expression))) {
    fail("INVALID_QUERY", "A distinct select can only be ordered by what it selects. Select that column too.");
  }

  return derive(query, (context) => {
    // An existing MySQL ENUM sorts by position but compares as text.
    const order = terms.map((term) => {
      const { expression } = term;
      return context.dialect.family === "mysql" && expression.type.values
        ? { ...term, expression: computed(expression.type, (w) => `concat(${w.write(expression)})`) }
        : term;
    });
    const hidden = order.map(({ expression }, i) => [hiddenKey(i), sortValue(expression)]);
    const node: SelectNode = { ...given, include: { ...given.include, ...Object.fromEntries(hidden) } };
    const probe = new StatementWriter(context);
    probe.selectDepth++;
    const signature = probe.order(order);
    if (probe.volatile)
      fail("INVALID_QUERY", "A cursor cannot follow an order that changes between statements. Order by stored values.");
    probe.select(given);
    const position =
      cursor === undefined || cursor === null ? undefined : readCursor(cursor, signature, types, probe.family);
    const backward = !!position?.backward;
    const page = (by: readonly Order[], base: SelectNode): SelectNode => {
      const orderBy = by.map((term) => ({
        ...term,
        descending: term.descending !== backward,
        nullsFirst: term.nullsFirst !== backward,
      }));
      const where = position ? [...base.where, beyond(orderBy, position.values, optionalSources(base))] : base.where;
      return { ...base, where, orderBy, limit: size + 1 };
    };
    const outside = node.distinct || node.groupBy.length || probe.windowed;
    return mapPlan(
      outside ? planOutside(context, node, order, page) : planRows(context, page(order, node)),
      (found) => {
        const all = found as Record<string, unknown>[];
        if (probe.family === "mysql") {
          for (const i of order.keys()) checkSortedWhole(all.map((row) => row[hiddenKey(i)]));
        }
        const rows = all.slice(0, size);
        if (backward) rows.reverse();
        const cursorAt = (row: Record<string, unknown> | undefined, toward: boolean): string | null =>
          row && (toward === backward ? found.length > size : position)
            ? writeCursor(
                signature,
                toward,
                order.map((_, i) => row[hiddenKey(i)]),
              )
            : null;
        const [next, previous] = [cursorAt(rows.at(-1), false), cursorAt(rows[0], true)];
        // From the last key back, which keeps the rows in the engine's fast form.
        for (const row of rows) for (let i = order.length; i--; ) delete row[hiddenKey(i)];
        return { rows: rows as Row[], next, previous };
      },
    );
  });
}

/**
 * Walks a select of any size, holding one page at a time. Each page is its own query, so for one snapshot, use it
 * in a transaction.
 *
 * @example
 * for await (const user of iterate(db.select().from(users))) console.log(user.id);
 */
export async function* iterate<Row>(
  query: Pageable<Row, never>,
  { size = 1000, uniqueBy }: Partial<Omit<KeysetOptions, "cursor">> = {},
): AsyncGenerator<Row, void, undefined> {
  checkArguments(arguments, 2, "iterate");
  checkOptions(arguments[1], ["size", "uniqueBy"]);
  let cursor: string | null = null;
  do {
    const page: KeysetPage<Row> = await keysetPage(query, { size, cursor, uniqueBy });
    for (const row of page.rows) yield row;
    cursor = page.next;
  } while (cursor);
}
