import type { Family } from "../contracts/dialect.ts";
import type { ReferentialAction } from "../expression/column-definition.ts";
import type { Order } from "../expression/expression.ts";
import { FAMILIES } from "../expression/families.ts";
import { Column, type TableSchema } from "../schema/source.ts";

// What the schema says of a table's indexes. One that it does not declare is not counted on.

/** The declared indexes over all rows, each as its columns' names up to the first expression. */
function indexesOf({ uniqueKeys, constraints }: TableSchema): string[][] {
  const declared = constraints.flatMap((one) =>
    one.kind === "index" && !one.condition ? [one.terms.map((term) => term.expression)] : [],
  );
  return [...uniqueKeys, ...declared].map((terms) => terms.map((term) => (term instanceof Column ? term.name : "")));
}

const namesOf = (columns: readonly Column[]): string[] => columns.map(({ name }) => name);

/** Whether no two rows of their table share the values of these columns. */
export const isUniqueIn = (columns: readonly Column[]): boolean =>
  !!columns[0]?.source.table?.uniqueKeys.some((key) => key.every(({ name }) => namesOf(columns).includes(name)));

/** Whether an index finds the rows that have given values in these columns of one table. */
export function isIndexed(columns: readonly Column[], family: Family): boolean {
  const table = columns[0]?.source.table;
  if (!table) return false;
  const foreign = [
    ...table.columns.flatMap((column) => (column.config.references ? [[column]] : [])),
    ...table.constraints.flatMap((one) => (one.kind === "foreign" ? [one.columns] : [])),
  ];
  const indexes = [...indexesOf(table), ...(FAMILIES[family].indexesForeignKeys ? foreign.map(namesOf) : [])];
  const names = namesOf(columns);
  return (
    isUniqueIn(columns) || indexes.some((index) => names.every((name) => index.slice(0, names.length).includes(name)))
  );
}

/** The terms of a table's declared indexes. */
export const indexTermsOf = (table: TableSchema | undefined): Order[] =>
  table?.constraints.flatMap((one) => (one.kind === "index" ? one.terms : [])) ?? [];

/** Whether a table has a foreign key to itself, or one with this action on delete. */
export function refersToItself({ name, columns, constraints }: TableSchema, onDelete?: ReferentialAction): boolean {
  const keys = [
    ...columns.map(({ config }) => config.references),
    ...constraints.filter((one) => one.kind === "foreign"),
  ];
  return keys.some(
    (key) =>
      key &&
      (!onDelete || key.onDelete === onDelete) &&
      ([key.target()].flat()[0] as Column | undefined)?.owner?.table === name,
  );
}
