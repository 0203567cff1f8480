import { fail } from "../errors.ts";
import { checkArguments } from "../expression/arguments.ts";
import { checkName, snakeCase } from "../expression/names.ts";
import type { Constraint } from "./constraints.ts";
import { Column, expose, makeSource, sourceOf, type TableSchema } from "./source.ts";
import type { Columns, Definitions, Table } from "./table.types.ts";

/**
 * Declares a table. `constraints` gives its composite keys, indexes and checks.
 *
 * @example
 * const posts = table("posts", {
 *   id: integer().primaryKey().autoIncrement(),
 *   authorId: integer().notNull().references(() => users.id, { onDelete: "cascade" }),
 * }, (t) => [index().on(t.authorId)]);
 */
export function table<Name extends string, D extends Definitions, C extends Constraint = never>(
  name: Name,
  definitions: D,
  constraints?: (columns: Columns<Name, D>) => readonly C[],
): Table<Name, D, C> {
  checkArguments(arguments, 3);
  const refuse = (problem: string): never => fail("INVALID_SCHEMA", `Table "${name}": ${problem}.`, { table: name });
  const schema = { name: name as string } as { -readonly [K in keyof TableSchema]: TableSchema[K] };
  const names = new Set<string>();
  const source = makeSource(
    { name, table: schema },
    Object.entries(definitions).map(([key, definition]) => {
      const config = definition?.config ?? refuse(`"${key}" must be a column, such as text()`);
      const columnName = checkName(config.name ?? snakeCase(key));
      if ((config.expectedName || columnName) !== columnName) refuse(`to name "${key}", use named()`);
      // SQLite and MySQL ignore the case of column names.
      if (names.size === names.add(columnName.toLowerCase()).size) refuse(`rename one of its two "${columnName}"`);
      if (config.autoIncrement && !(config.primaryKey && /^(integer|bigint)$/.test(config.type.kind))) {
        refuse(`to use autoIncrement(), make "${key}" an integer() or bigint() primaryKey()`);
      }
      return { key, name: columnName, config };
    }),
  );
  const { columns } = source;
  const self = expose<Table<Name, D, C>>(source);
  const declared: readonly Constraint[] = constraints?.(self) ?? [];
  const primaryKeys: (readonly Column[])[] = columns.filter((c) => c.config.primaryKey).map((c) => [c]);
  const uniqueKeys: (readonly Column[])[] = columns.filter((c) => c.config.unique).map((c) => [c]);
  for (const constraint of declared) {
    if (constraint.kind === "primary") primaryKeys.push(constraint.columns);
    else if (constraint.kind === "options") schema.options = { ...schema.options, ...constraint };
    else if (constraint.kind === "unique") uniqueKeys.push(constraint.columns);
    else if (constraint.kind === "index" && constraint.unique && !constraint.condition) {
      const terms = constraint.terms.map((term) => term.expression);
      if (terms.every((term) => term instanceof Column)) uniqueKeys.push(terms);
    }
  }
  if (!columns.length) refuse("give it a column");
  if (primaryKeys.length > 1) refuse("declare one primary key; for several columns use primaryKey(a, b)");
  schema.primaryKey = primaryKeys[0] ?? [];
  if (schema.primaryKey.some((c) => !c.config.notNull)) refuse("declare its primary key's columns notNull()");
  schema.columns = columns;
  schema.byKey = new Map(columns.map((column) => [column.key, column]));
  schema.uniqueKeys = [...primaryKeys, ...uniqueKeys];
  schema.constraints = declared;
  return self;
}

/** The stored table that a value is. An alias or a subquery is refused. */
export function schemaOf(value: unknown): TableSchema {
  const source = sourceOf(value);
  return source.table?.columns === source.columns
    ? source.table
    : fail("INVALID_QUERY", `"${source.name}" is an alias, a subquery or part of a table. Pass the table itself.`);
}

export const isUniqueKey = ({ uniqueKeys }: TableSchema, columns: readonly Column[]): boolean =>
  uniqueKeys.some((key) => key.length === columns.length && key.every((column) => columns.includes(column)));
