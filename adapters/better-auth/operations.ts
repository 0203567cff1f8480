import type { AdapterFactoryCustomizeAdapterCreator, CleanedWhere, CustomAdapter } from "better-auth/adapters";
import { fail } from "../../core/errors.ts";
import type { Expression } from "../../core/expression/expression.ts";
import { and } from "../../core/expression/logic.ts";
import { count } from "../../core/functions/aggregates.ts";
import { add } from "../../core/functions/arithmetic.ts";
import type { Handle } from "../../core/query/handle.ts";
import type { Column } from "../../core/schema/source.ts";
import { isUniqueKey, schemaOf } from "../../core/schema/table.ts";
import type { AnyTable } from "../../core/schema/table.types.ts";
import { filterOf } from "./conditions.ts";

type Cells = Record<string, unknown>;
type Search = Omit<Parameters<CustomAdapter["findMany"]>[0], "join">;

const REGENERATE = "Write the tables again with authSchemaSource(), migrate, and pass them as `tables`.";

const first = (rows: readonly unknown[]): never => (rows[0] ?? null) as never;
const isEmpty = (cells: unknown): boolean => !Object.keys(cells as Cells).length;

/** Better Auth's operations on one handle. Its models are known only at run time, so the builders' types are cast. */
export function operations(db: Handle, tables: ReadonlyMap<string, AnyTable>): AdapterFactoryCustomizeAdapterCreator {
  function open(model: string, where: readonly CleanedWhere[] = []) {
    const table = tables.get(model) ?? fail("CONFIGURATION", `Better Auth needs a table "${model}". ${REGENERATE}`);
    const column = (key: string): Column =>
      schemaOf(table).byKey.get(key) ??
      fail("CONFIGURATION", `Better Auth needs a column "${key}" in "${model}". ${REGENERATE}`);
    const filter = filterOf(where, column);
    const rows = (selection: Cells | AnyTable) => {
      const all = db.select(selection as AnyTable).from(table);
      return filter ? all.where(filter as never) : all;
    };
    return { table, column, filter, rows };
  }

  /**
   * Applies a write to one row that matches. The write checks the filter again, so of two that race for a row only one
   * gets it. A subquery would save the read, but on MySQL its shared locks make racing writes deadlock.
   */
  async function writeOne(
    model: string,
    where: readonly CleanedWhere[],
    write: (filter: never) => PromiseLike<readonly unknown[]>,
  ): Promise<never> {
    const { table, column, filter, rows } = open(model, where);
    const isKey = ({ field, operator, value, connector, mode }: CleanedWhere) =>
      operator === "eq" &&
      connector === "AND" &&
      mode === "sensitive" &&
      value !== null &&
      isUniqueKey(schemaOf(table), [column(field)]);
    if (where.some(isKey)) return first(await write(filter as never));
    const id = column("id");
    // A transaction's snapshot goes on showing a row that another took.
    const lost: string[] = [];
    for (;;) {
      const [candidate] = await rows({ id })
        .where(id.notIn(lost) as never)
        .limit(1);
      if (!candidate) return first([]);
      const chosen = id.eq(candidate.id as string);
      const written = await write((filter ? and(chosen, filter) : chosen) as never);
      if (written.length) return first(written);
      lost.push(candidate.id as string);
    }
  }

  function change(model: string, where: readonly CleanedWhere[], cells: unknown) {
    const { table, filter } = open(model, where);
    const write = db.update(table).set(cells as never);
    return filter ? write.where(filter as never) : write.allRows();
  }

  async function deleteMany({ model, where }: Pick<Search, "model" | "where">): Promise<number> {
    const { table, filter } = open(model, where);
    return (await (filter ? db.delete(table).where(filter as never) : db.delete(table).allRows())).rowCount;
  }

  async function countRows({ model, where }: Pick<Search, "model" | "where">): Promise<number> {
    const [row] = await open(model, where).rows({ rows: count() });
    return row?.rows as number;
  }

  return ({ getFieldName }) => {
    async function findMany({
      model,
      modelKey = model,
      where,
      select,
      sortBy,
      limit,
      offset,
    }: Search): Promise<never[]> {
      const { table, column, rows } = open(model, where);
      // Unlike those of a filter, these fields come by Better Auth's own names.
      const named = (field: string) => column(getFieldName({ model: modelKey, field }));
      let query = rows(select?.length ? Object.fromEntries(select.map(named).map((one) => [one.key, one])) : table);
      if (sortBy) query = query.orderBy(named(sortBy.field)[sortBy.direction === "desc" ? "desc" : "asc"]() as never);
      query = query.limit(limit);
      return (await (offset ? query.offset(offset) : query)) as never[];
    }

    return {
      findMany,
      deleteMany,
      count: countRows,
      findOne: async (search) => first(await findMany({ ...search, limit: 1 })),
      create: async ({ model, data }) => first(await db.insert(open(model).table).values(data).returning()),
      update: async ({ model, where, update }) =>
        first(
          await (isEmpty(update) ? findMany({ model, where, limit: 1 }) : change(model, where, update).returning()),
        ),
      updateMany: async ({ model, where, update }) =>
        isEmpty(update) ? countRows({ model, where }) : (await change(model, where, update)).rowCount,
      async delete(search) {
        // Only deleteMany may empty a table.
        if (search.where.length) await deleteMany(search);
      },
      consumeOne: ({ model, where }) =>
        writeOne(model, where, (filter) => db.delete(open(model).table).where(filter).returning()),
      incrementOne({ model, where, increment, set }) {
        const { table, column } = open(model);
        const sums = Object.entries(increment).map(([key, by]) => [key, add(column(key) as Expression<number>, by)]);
        const write = db.update(table).set({ ...set, ...Object.fromEntries(sums) } as never);
        return writeOne(model, where, (filter) => write.where(filter).returning());
      },
    };
  };
}
