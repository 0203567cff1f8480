import { Proposed } from "../compile/plan-insert.ts";
import { nameIn } from "../compile/sources.ts";
import type { Family } from "../contracts/dialect.ts";
import { Param } from "../contracts/param.ts";
import type { ColumnTerm, RowFilter, SourceTerm } from "../contracts/tree.ts";
import type { Writer } from "../contracts/writer.ts";
import { fail } from "../errors.ts";
import { checkArguments, checkUnary } from "../expression/arguments.ts";
import { describe, encode } from "../expression/data-type.ts";
import { BoundValue, condition, Expression } from "../expression/expression.ts";
import { keep } from "../expression/kept.ts";
import { and, checkPredicate, type Predicate } from "../expression/logic.ts";
import { textType } from "../expression/scalar-types.ts";
import type { FilteredWrite } from "../query/filtered-write.ts";
import type { Handle } from "../query/handle.ts";
import {
  Column,
  type Derived,
  expose,
  makeSource,
  type Row,
  type SourceInfo,
  type TableSchema,
} from "../schema/source.ts";
import { schemaOf } from "../schema/table.ts";
import type { AnyTable } from "../schema/table.types.ts";

const tableOf = (column: Column): TableSchema =>
  column?.source?.table ?? fail("CONFIGURATION", "A row filter takes a column of a table.");

/** The column as a query's source has it, which may be an alias. */
const within = (source: SourceTerm, { key, name, config }: Column): Column =>
  new Column(source as SourceInfo, key, name, config);

/** A test of two texts by their code points, whatever the column's collation. */
const SAME_TEXT: Record<Family, (w: Writer, column: string, value: string) => string> = {
  sqlite: (_, column, value) => `${column} = ${value} collate binary`,
  // The CASE keeps the planner from counting the same test twice, and expecting next to no rows.
  postgres: (_, column, value) => `case when ${column}::text collate "C" = ${value}::text then true else false end`,
  mysql: (w, column, value) => `${column} = ${w.dialect.typed(value, textType, false)}`,
};

/** The plain equality comes first, since it is the one that an index serves. */
function isExactly(column: Column, id: unknown): Expression {
  const value = column.operand(id);
  const equal = column.eq(value);
  if (column.type.kind !== "text") return equal;
  return and(
    equal,
    condition((w) => `(${SAME_TEXT[w.family](w, w.write(column), w.write(value))})`),
  );
}

/**
 * Holds a request handle to the rows whose column has this value. Inserts get the value if they leave it out, and
 * no write can give a row another one.
 *
 * @example
 * const request = db.forRequest({ filters: [tenant(posts.authorId, 7)] });
 */
export function tenant<T>(column: Column<T>, id: NonNullable<NoInfer<T>>): RowFilter {
  checkArguments(arguments, 2, "tenant");
  const table = tableOf(column).name;
  const { type, owner } = column;
  const stored = (value: unknown): string => `${encode(type, value, "postgres", owner)}`;
  const own = stored(id);
  const kept = keep(id, type);
  const check = (value: unknown): unknown =>
    value !== null && !(value instanceof Expression) && stored(value) === own
      ? value
      : fail(
          "FILTER_VIOLATION",
          `${describe(owner)} must be this handle's tenant. Leave it out, or pass that value.`,
          owner,
        );
  return {
    table,
    pinned: column.name,
    condition: (source) => isExactly(within(source, column), kept),
    pin(given, { filters }) {
      // An insert from a select says where each of its cells comes from.
      const origin = given instanceof Expression ? ((given as { origin?: unknown }).origin ?? given) : given;
      const cell = origin instanceof BoundValue ? origin.value : given;
      if (cell instanceof Param) {
        return new Expression(type, (w) =>
          w.dialect.typed(
            w.deferred(cell, (value) => w.encode(check(value), type, owner)),
            type,
            true,
          ),
        );
      }
      // What an upsert proposes for this column has been through here already.
      if (cell instanceof Proposed && cell.column.owner.table === table && cell.column.name === column.name)
        return cell;
      // It may copy the column from a table that is held to the same tenant.
      const copied =
        origin !== given &&
        origin instanceof Column &&
        filters?.find((filter) => filter.table === origin.owner.table && filter.pinned === origin.name);
      return cell === undefined ? kept : check(copied ? copied.pin?.(undefined, {} as never) : cell);
    },
  };
}

/**
 * Hides the rows in which this nullable time column is set, and makes a delete set it instead of removing the row.
 *
 * @example
 * const request = db.forRequest({ filters: [softDelete(notes.deletedAt)] });
 */
export function softDelete(column: Column<Date | null>): RowFilter {
  checkUnary(arguments, "softDelete");
  const table = tableOf(column).name;
  const { kind, now } = column.type;
  if (column.config.notNull || (kind !== "timestamp" && !now)) {
    fail("CONFIGURATION", `${describe(column.owner)} must be a nullable timestamp to mark deleted rows.`, column.owner);
  }
  return {
    table,
    condition: (source) => within(source, column).isNull(),
    softDelete: { [column.key]: new Param(column.key, now ?? (() => new Date())) },
  };
}

/**
 * Starts an update that brings soft-deleted rows back.
 *
 * @example
 * await restore(request, notes, notes.deletedAt).where(notes.id.eq(1));
 */
export function restore<T extends AnyTable>(db: Handle, table: T, column: Column<Date | null>): FilteredWrite<T> {
  checkArguments(arguments, 3, "restore");
  const cleared = db
    .update(table)
    .set({ [column.key]: null } as never)
    .withDeleted();
  return cleared.narrowed(column.isNotNull()) as FilteredWrite<T>;
}

/**
 * Hides a table's rows from a request handle's reads, updates and deletes unless they meet a condition. The argument,
 * and the table's own columns, stand for the row under whatever name a query gives it. It does not check new values.
 *
 * @example
 * const request = db.forRequest({ filters: [rowFilter(users, (row) => row.active.eq(true))] });
 */
export function rowFilter<T extends AnyTable>(
  table: T,
  condition: (row: Derived<string, Row<T>>) => Predicate,
): RowFilter {
  checkArguments(arguments, 2, "rowFilter");
  const schema = schemaOf(table);
  return {
    table: schema.name,
    condition(source) {
      const row = makeSource({ name: "_row", table: schema }, schema.columns);
      return overRow(source, [row.name, schema.name], checkPredicate(condition(expose(row))));
    },
  };
}

/** A filter's condition, which means the same in every query: no alias captures its columns, and nothing loosens it. */
const overRow = (source: SourceTerm, names: readonly string[], predicate: Expression): Expression =>
  condition((w) => {
    const name = nameIn(w, source);
    const { quote } = w.dialect;
    const depth = w.selects.length;
    const resolve = (column: ColumnTerm): string | undefined =>
      names.includes(column.source.name) ? `${quote(name)}.${quote(column.name)}` : undefined;
    const renamed = (inner: string): string | undefined =>
      inner.toLowerCase() === name.toLowerCase() ? `_f${depth}` : undefined;
    return w.within({ withDeleted: false, rewrites: true, renamed, outer: { depth, resolve } }, () =>
      w.write(predicate),
    );
  });
