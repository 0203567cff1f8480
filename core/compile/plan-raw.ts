import type { Result } from "../contracts/driver.ts";
import { AT_ONCE, type Context, type Plan, READS_PRIMARY, WRITES } from "../contracts/plan.ts";
import { fail } from "../errors.ts";
import { Expression } from "../expression/expression.ts";
import { SOURCE, snakeCase } from "../expression/names.ts";
import { unknownType } from "../expression/scalar-types.ts";
import type { Sql } from "../expression/sql.ts";
import { Column, isSource, type Source } from "../schema/source.ts";
import type { Definitions } from "../schema/table.types.ts";
import { checkFits } from "./limits.ts";
import { readRows } from "./read-rows.ts";
import type { Field, Selected } from "./shape.ts";
import { StatementWriter } from "./statement-writer.ts";

/** The types of a raw statement's columns: column definitions by key, or a table. */
export type RowShape = Definitions | Source;

export type RowOfShape<S> = S extends Source
  ? Selected<S>
  : { -readonly [K in keyof S]: S[K] extends { $value: infer V } ? V : never };

/** What a raw statement answers. */
export interface RawResult<Row = Record<string, unknown>> {
  readonly rows: Row[];
  /** The rows that it gave or, if it gave none, changed. */
  readonly rowCount: number;
}

/** How a raw statement is run and read. */
export interface RawOptions<S extends RowShape | undefined = RowShape | undefined> {
  /** Reads each column by its declared type. Without it, cells are as the driver gives them. */
  readonly rows?: S;
  /** Promises that it writes nothing, so that it may be batched, retried and cached. */
  readonly readOnly?: boolean | undefined;
}

function fieldsOf(columns: readonly string[], shape: RowShape | undefined): Field[] {
  const wanted = !shape
    ? columns.map((key) => ({ key, config: { type: unknownType, name: key } }))
    : isSource(shape)
      ? shape[SOURCE].columns
      : Object.entries(shape).map(([key, { config }]) => ({ key, config }));
  return wanted.map((item) => {
    const { key, config } = item;
    const names = [item instanceof Column ? item.name : config.name, key, snakeCase(key), key.toLowerCase()];
    const name = names.find((one) => columns.includes(one as string)) as string;
    const index = columns.indexOf(name);
    if (index < 0 || index !== columns.lastIndexOf(name)) {
      fail("DECODE_FAILED", `The statement must give exactly one column named "${name ?? key}". Name it with AS.`);
    }
    const { type } = config;
    const expression = new Expression(type, () => "", { column: key });
    return { key, index, expression, fields: undefined, required: "notNull" in config && config.notNull };
  });
}

export function planRaw(
  context: Context,
  statement: Sql,
  { rows: shape, readOnly }: RawOptions,
): Plan<RawResult<never>> {
  const w = new StatementWriter(context);
  w.bypassing = statement.bypassesFilters;
  w.rawTables();
  return {
    operation: "raw",
    statements: [checkFits(w.finish(statement.text(w)), context.limits)],
    volatile: w.volatile,
    access: readOnly ? READS_PRIMARY : WRITES,
    course: AT_ONCE,
    tables: undefined,
    finish(results) {
      const { columns, rows, rowCount } = results[0] as Result;
      if (!rows.length) return { rows: [], rowCount: readOnly ? 0 : rowCount };
      const fields = fieldsOf(columns, shape);
      for (const { key, index, required } of fields as (Field & { required?: boolean })[]) {
        if (required && rows.some((cells) => cells[index] === null)) {
          fail("DECODE_FAILED", `"${key}" is declared notNull(), but the statement gave NULL. Correct one of them.`);
        }
      }
      const root = { key: "", index: -1, expression: undefined, fields };
      return { rows: readRows(root, rows, w.family) as never[], rowCount: rows.length };
    },
  };
}
