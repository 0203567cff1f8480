import { writeCell } from "../../compile/change.ts";
import { writeInline } from "../../compile/statement-writer.ts";
import type { Dialect, Parameter } from "../../contracts/dialect.ts";
import { fail } from "../../errors.ts";
import type { ReferenceOptions } from "../../expression/column-definition.ts";
import { encode } from "../../expression/data-type.ts";
import { Expression, type Order } from "../../expression/expression.ts";
import { checkName, SOURCE } from "../../expression/names.ts";
import {
  rfc3339,
  rfc3339Nanoseconds,
  sqlDateTime,
  unixMilliseconds,
  unixNanoseconds,
  unixSeconds,
} from "../../schema/codecs.ts";
import { Column, isSource, type TableSchema } from "../../schema/source.ts";
import { schemaOf } from "../../schema/table.ts";
import type { AnyTable } from "../../schema/table.types.ts";
import { ENGINES } from "../families/engines.ts";
import type { Engine } from "../model/engine.ts";
import { makeName } from "../model/names.ts";
import {
  type CheckSnapshot,
  type ColumnSnapshot,
  columnsOf,
  compact,
  type ForeignKeySnapshot,
  type IndexSnapshot,
  leadsWith,
  type Named,
  refuse,
  type Snapshot,
  type TableSnapshot,
  type TermSnapshot,
} from "../model/snapshot.ts";

/** A list of tables, or a module that exports them among other things. */
export type Tables = readonly AnyTable[] | Readonly<Record<string, unknown>>;

const ACTIONS: readonly unknown[] = [undefined, "no action", "restrict", "cascade", "set null"];

function schemasOf(tables: Tables): TableSchema[] {
  if (typeof tables !== "object" || tables === null || isSource(tables)) {
    fail("INVALID_SCHEMA", "Expected tables. Pass a list of them, or the module that exports them.");
  }
  const given: readonly unknown[] = Array.isArray(tables)
    ? tables
    : Object.values(tables).filter((one) => isSource(one) && one[SOURCE].table?.columns === one[SOURCE].columns);
  return [...new Set(given.map(schemaOf))].sort((a, b) => (a.name < b.name ? -1 : 1));
}

/** Only Selvedge's own codecs have a name that lasts from one snapshot to the next. */
function codecName(codec: unknown): string | undefined {
  const known = { rfc3339, rfc3339Nanoseconds, sqlDateTime, unixMilliseconds, unixNanoseconds, unixSeconds };
  return Object.entries(known).find(([, one]) => one === codec)?.[0];
}

function describeColumn(table: string, column: Column, dialect: Dialect): ColumnSnapshot {
  const { family } = dialect;
  const { types, ignoresLength } = ENGINES[family];
  const { name, config } = column;
  const { kind, length, precision, scale, values } = config.type;
  const type =
    types.sqlType(config.type, !!config.autoIncrement) ??
    refuse(table, `give the custom column "${name}" a type for ${family}`, "UNSUPPORTED");
  const generated = config.generated?.();
  const hasDefault = config.defaultNow || (config.default !== undefined && config.default !== null);
  if (config.generated && !(generated instanceof Expression)) {
    refuse(table, `generatedAs() of "${name}" must return an expression`);
  }
  if (hasDefault && (generated || config.autoIncrement)) {
    refuse(table, `the database computes "${name}", so remove its default`);
  }
  const cell = (value: unknown): string => writeInline(dialect, (w) => writeCell(w, column, value));
  const given = (value: unknown): string => {
    if (value instanceof Expression) return cell(value);
    const stored = encode(config.type, value, family, column.owner);
    const bare = /^(integer|bigint|real|boolean)$/.test(kind);
    return bare ? `${stored}` : (types.defaultValue(stored, config.type) ?? dialect.literal(stored));
  };
  const now = (): string => dialect.now(kind === "date" ? kind : "timestamp");
  return {
    name,
    type,
    kind: kind as ColumnSnapshot["kind"],
    length,
    precision,
    scale,
    values,
    codec: codecName(config.type.codec),
    collation: types.collationOf(config.type),
    notNull: config.notNull,
    autoIncrement: config.autoIncrement,
    default: !hasDefault ? undefined : config.defaultNow ? now() : given(config.default),
    defaultNow: config.defaultNow,
    generated: generated ? cell(generated) : undefined,
    lengthChecked: ignoresLength && !!length,
  };
}

function describeReference(
  schema: TableSchema,
  engine: Engine,
  columns: readonly Column[],
  { target, onDelete, onUpdate }: ReferenceOptions & { readonly target: () => unknown },
): Omit<ForeignKeySnapshot, "name"> {
  const problem = (text: string): never => refuse(schema.name, `the foreign key on "${columns[0]?.name}" ${text}`);
  const targets = [target()].flat() as Column[];
  const parent = targets[0]?.source?.table;
  if (!parent || targets.length !== columns.length || !targets.every((one) => parent.columns.includes(one))) {
    return problem(`must return ${columns.length > 1 ? `${columns.length} columns` : "a column"} of one table`);
  }
  if (!parent.uniqueKeys.some((key) => key.length === targets.length && key.every((one) => targets.includes(one)))) {
    problem(`must refer to the primary key of "${parent.name}", or to columns that are unique there`);
  }
  const kindOf = (column?: Column): unknown => column?.type.kind.replace("bigint", "integer");
  if (
    columns.some((one, i) => kindOf(one) !== kindOf(targets[i]) && ![one, targets[i]].map(kindOf).includes("native"))
  ) {
    problem("must have the same type as the column that it refers to");
  }
  const form = ({ type }: Column): unknown => engine.types.keyForm(type);
  if (columns.some((one, i) => kindOf(one) === kindOf(targets[i]) && form(one) !== form(targets[i] as Column))) {
    problem("must have the same precision and scale as the decimal that it refers to");
  }
  if (!ACTIONS.includes(onDelete) || !ACTIONS.includes(onUpdate)) problem(`takes ${ACTIONS.slice(1).join(", ")}`);
  if ([onDelete, onUpdate].includes("set null") && columns.some((column) => column.config.notNull)) {
    problem(`cannot "set null" on a notNull() column. Change one of the two`);
  }
  return {
    columns: columns.map((column) => column.name),
    table: parent.name,
    references: targets.map((column) => column.name),
    onDelete: onDelete === "no action" ? undefined : onDelete,
    onUpdate: onUpdate === "no action" ? undefined : onUpdate,
  };
}

function describeTable(schema: TableSchema, dialect: Dialect, taken: Set<string>): TableSnapshot {
  const engine = ENGINES[dialect.family];
  const table = schema.name;
  const inline = (expression: Expression): string => writeInline(dialect, (w) => w.write(expression));
  const own = (column: Column): string =>
    schema.columns.includes(column) ? column.name : refuse(table, "a key or index can have only its own columns");
  const local = new Set<string>();
  const claim = (given: string | undefined, parts: readonly string[], suffix: string, body: unknown): Named => {
    const plain = given === undefined ? makeName([table, ...parts], suffix) : checkName(given);
    const names = (engine.sharedNames === "constraints") === (suffix === "check" || suffix === "fkey") ? taken : local;
    const clashes = given === undefined && names.has(plain.toLowerCase());
    const name = clashes ? makeName([table, ...parts], suffix, JSON.stringify(body)) : plain;
    if (names.has(name.toLowerCase())) refuse(table, `the name "${name}" is used twice. Rename or remove one`);
    names.add(name.toLowerCase());
    return { name, autoNamed: given === undefined };
  };
  const term = ({ expression, descending, nullsFirst, native }: Order): TermSnapshot => {
    const isColumn = expression instanceof Column;
    const placed =
      engine.placesNulls && !native && !(isColumn && expression.config.notNull) && nullsFirst !== descending;
    return {
      ...(isColumn ? { column: own(expression) } : { expression: inline(expression) }),
      descending,
      nulls: placed ? (nullsFirst ? "first" : "last") : undefined,
    };
  };

  const columns = schema.columns.map((column) => describeColumn(table, column, dialect));
  const indexes: IndexSnapshot[] = [];
  const checks: CheckSnapshot[] = [];
  const foreignKeys: ForeignKeySnapshot[] = [];
  const limited = (index: IndexSnapshot): IndexSnapshot => engine.fitIndex?.(table, columns, index) ?? index;
  const addIndex = (name: string | undefined, index: IndexSnapshot): void => {
    const parts = index.terms.map(({ column }) => column ?? "expr");
    indexes.push({ ...claim(name, parts, index.unique ? "key" : "idx", index), ...limited(index) });
  };
  const keyOn = (names: readonly string[]): IndexSnapshot => ({
    terms: names.map((column) => ({ column })),
    unique: true,
    constraint: engine.uniqueConstraints,
  });
  const addReference = (on: readonly Column[], options: ReferenceOptions & { target: () => unknown }): void => {
    const key = describeReference(schema, engine, on, options);
    foreignKeys.push({ ...claim(options.name, on.map(own), "fkey", key), ...key });
  };

  const key = schema.primaryKey.map(own);
  const primaryKey = key.length ? { ...claim(undefined, [], "pkey", key), columns: key } : undefined;
  if (primaryKey) limited(keyOn(key));
  for (const column of schema.columns) {
    const { unique, references, type } = column.config;
    if (unique && !(key.length === 1 && key[0] === column.name)) addIndex(undefined, keyOn([column.name]));
    if (references) addReference([column], references);
    if (!type.values) continue;
    const expression = `(${dialect.quote(column.name)} in (${type.values.map(dialect.literal).join(", ")}))`;
    checks.push({ ...claim(undefined, [column.name], "check", expression), implied: true, expression });
  }
  for (const one of schema.constraints) {
    if (one.kind === "unique") addIndex(one.name, keyOn(one.columns.map(own)));
    else if (one.kind === "foreign") addReference(one.columns, one);
    else if (one.kind === "check")
      checks.push({ ...claim(one.name, [], "check", ""), expression: inline(one.condition) });
    else if (one.kind === "index") {
      const where = one.condition && inline(one.condition);
      addIndex(one.name, { terms: one.terms.map(term), unique: one.unique, where });
    } else if (one.kind !== "primary") refuse(table, "finish each index() and unique() with on(columns)");
  }
  // The database would make these itself, under names that no snapshot knows.
  for (const { columns: on } of engine.indexesForeignKeys ? foreignKeys : []) {
    if ([key, ...indexes.map(columnsOf)].some((indexed) => leadsWith(indexed, on))) continue;
    addIndex(undefined, { terms: keyOn(on).terms, implied: true });
  }
  return { name: table, columns, primaryKey, indexes, checks, foreignKeys };
}

/**
 * How a database of this dialect stores the tables. It refuses what that database cannot hold.
 *
 * @example
 * const snapshot = snapshotOf([users, posts], sqlite);
 */
export function snapshotOf(tables: Tables, dialect: Dialect): Snapshot {
  if (!dialect?.family) fail("CONFIGURATION", "Expected a dialect: sqlite, postgres, mysql or db.driver.dialect.");
  const schemas = schemasOf(tables);
  const taken = new Set<string>();
  for (const { name } of schemas) {
    if (taken.has(name.toLowerCase())) refuse(name, "two tables have this name. Rename one");
    taken.add(name.toLowerCase());
  }
  const literal = (value: Parameter): string =>
    ENGINES[dialect.family].types.storedLiteral(dialect.literal(value), value);
  const described = schemas.map((schema) => describeTable(schema, { ...dialect, literal }, taken));
  return compact({ family: dialect.family, origin: "schema", tables: described });
}
