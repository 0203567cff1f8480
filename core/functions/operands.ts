import type { DataType } from "../contracts/data-type.ts";
import type { Family } from "../contracts/dialect.ts";
import { Param } from "../contracts/param.ts";
import type { Writer } from "../contracts/writer.ts";
import { fail } from "../errors.ts";
import { checkComparable, DOUBLE_DIGITS, describe, isWhole, isWide } from "../expression/data-type.ts";
import { decimalType } from "../expression/decimal-type.ts";
import { bound, checkExpression, Expression } from "../expression/expression.ts";
import { bigintType, realType, textType, unknownType } from "../expression/scalar-types.ts";
import { inferType } from "../expression/sql.ts";

/** The value of an operand, with literal types kept. */
export type ValueOf<O> = O extends { readonly $value: infer V } ? V : O extends Param ? never : O;

/** `null` if an operand can be NULL. */
export type NullOf<O> = Extract<ValueOf<O>, null>;

/** The result fits any declared expression type: the caller's signature says what it is. */
export const computed = (type: DataType, write: (writer: Writer) => string): Expression<never, never> =>
  new Expression(type, write);

/** The SQL for the writer's family. Give a function for a form that writes an operand, since writing binds its values. */
export function byFamily(w: Writer, forms: Record<Family, string | (() => string)>): string {
  const form = forms[w.family];
  return typeof form === "string" ? form : form();
}

export const toDouble = (w: Writer, sql: string): string =>
  `cast(${sql} as ${byFamily(w, { sqlite: "real", postgres: "float8", mysql: "double" })})`;

export const toWhole = (w: Writer, sql: string): string =>
  `cast(${sql} as ${byFamily(w, { sqlite: "integer", postgres: "bigint", mysql: "signed" })})`;

/** `value`, or a failed statement where `condition` is false. NULL passes. */
export const checked = (w: Writer, condition: string, value: string): string =>
  `(case when ${w.dialect.assert(`coalesce(${condition}, true)`, "'selvedge:value'")} then ${value} end)`;

/** Refuses to look across the rows of a relation, whose statement holds those of all parents. */
export function checkAcrossRows(w: Writer): void {
  if (w.scope.perRow && !w.selects.length) {
    fail("INVALID_QUERY", "A relation cannot select an aggregate or a window. Use countOf() or aggregateOf().");
  }
}

export function checkKind(given: unknown, name: string, kinds: readonly DataType["kind"][]): Expression {
  const expression = checkExpression(given, `${name}()`);
  const { kind, codec } = expression.type;
  if (codec || !kinds.includes(kind)) {
    const remedy = kind === "unknown" ? "Declare its type with .as()" : "Use cast()";
    const is = codec ? "stored through a codec" : kind;
    fail("INVALID_QUERY", `${name}() takes ${kinds.join(" or ")}. ${describe(expression.owner)} is ${is}. ${remedy}.`);
  }
  return expression;
}

export const checkNumeric = (given: unknown, name: string): Expression =>
  checkKind(given, name, ["integer", "bigint", "real", "decimal"]);

/** The digits before a number's point. */
export const wholeDigits = (type: DataType): number => (isWhole(type) ? 19 : (type.precision ?? 0) - (type.scale ?? 0));

/** The type of a computed decimal. It stays a double on SQLite unless one of its inputs is too wide for that. */
export function computedDecimal(digits: number, scale: number, wide: boolean): DataType {
  if (scale > 30) fail("INVALID_QUERY", "This result would have more than 30 decimals. Cast an operand to fewer.");
  return decimalType(wide || scale >= DOUBLE_DIGITS ? 65 : Math.min(DOUBLE_DIGITS, digits + scale), scale);
}

/** The one type that holds the values of all these. */
export function commonType(types: readonly DataType[]): DataType {
  const [first = unknownType, ...rest] = types.filter((type) => type.kind !== "unknown");
  return rest.reduce((a, b) => {
    checkComparable(a, b);
    if (a === b || (a.kind === b.kind && a.kind !== "decimal" && a.kind !== "text")) return a;
    if (a.codec)
      return a.kind === b.kind && a.scale === b.scale && isWide(a) === isWide(b) ? (a.operand ?? a) : mixed(a, b);
    const kinds = [a.kind, b.kind].sort().join();
    if (kinds === "text,text") return textType;
    if (kinds === "integer,real") return realType;
    if (kinds === "bigint,integer") return bigintType;
    if (kinds !== "decimal,decimal") return mixed(a, b);
    const digits = Math.max(wholeDigits(a), wholeDigits(b));
    const scale = Math.max(a.scale ?? 0, b.scale ?? 0);
    return decimalType(Math.min(65, digits + scale), scale);
  }, first);
}

const mixed = (a: DataType, b: DataType): never =>
  fail("INVALID_QUERY", `One value cannot be both ${a.kind} and ${b.kind}. Bring them to one type with cast().`);

/** Alternatives for one value, as expressions of one type. Plain values take the type of the expressions among them. */
export function unify(items: readonly unknown[]): { type: DataType; expressions: Expression[] } {
  const plain = items.filter((item) => item !== null && !(item instanceof Expression));
  const declared = items.flatMap((item) =>
    item instanceof Expression && item.type.kind !== "unknown" ? [item.type] : [],
  );
  let type = commonType(declared.length ? declared : plain.map(inferType));
  if (!type.codec && type.kind === "text" && plain.length) type = textType;
  if (
    !type.codec &&
    type.kind === "integer" &&
    plain.some((item) => !(item instanceof Param || Number.isInteger(item)))
  ) {
    type = realType;
  }
  const result = type;
  const expressions = items.map((item) =>
    item instanceof Expression
      ? computed(result, (w) => w.convert(item, result))
      : item === null
        ? computed(result, () => "null")
        : bound(item, result, {}, false),
  );
  return { type: result, expressions };
}
