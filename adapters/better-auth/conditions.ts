import type { CleanedWhere } from "better-auth/adapters";
import { fail } from "../../core/errors.ts";
import type { Condition, Expression } from "../../core/expression/expression.ts";
import { and, not, or } from "../../core/expression/logic.ts";
import { value as bound } from "../../core/expression/sql.ts";
import { lower } from "../../core/functions/strings.ts";
import type { Column } from "../../core/schema/source.ts";

/** An id from a URL can be any text. As a UUID or a number (Better Auth makes it NaN) it is then no row's id. */
const isMalformedId = ({ type }: Column, value: unknown): boolean =>
  type.kind === "uuid" ? typeof value === "string" && type.encode(value, "sqlite") === undefined : Number.isNaN(value);

function isAmong(column: Column, given: readonly unknown[], ignoreCase: boolean): Condition {
  const values = given.filter((value) => !isMalformedId(column, value)) as string[];
  if (!ignoreCase || !values.length) return values.length === 1 ? column.eq(values[0] as string) : column.in(values);
  // The database lowers both sides, since SQLite leaves alone letters that JavaScript would change.
  const lowered = lower(column as Expression<string>);
  return or(...values.map((value) => lowered.eq(lower(bound(value)))));
}

function conditionOf(column: Column, { operator, value, mode }: CleanedWhere): Condition {
  const ignoreCase = mode === "insensitive" && column.type.kind === "text";
  const text = column as Expression<string>;
  switch (operator) {
    case "eq":
      return value === null ? column.isNull() : isAmong(column, [value], ignoreCase);
    case "ne":
      return value === null ? column.isNotNull() : not(isAmong(column, [value], ignoreCase));
    case "in":
      return isAmong(column, [value].flat(), ignoreCase);
    case "not_in":
      return not(isAmong(column, [value].flat(), ignoreCase));
    case "lt":
    case "lte":
    case "gt":
    case "gte":
      return column[operator](value as string);
    case "contains":
      return text.contains(value as string, { ignoreCase });
    case "starts_with":
      return text.startsWith(value as string, { ignoreCase });
    case "ends_with":
      return text.endsWith(value as string, { ignoreCase });
    default:
      return fail("UNSUPPORTED", "Better Auth used an operator that this adapter does not know. Update Selvedge.");
  }
}

/** As Better Auth's SQL adapters read a list: all of its AND clauses, and one of its OR clauses. */
export function filterOf(where: readonly CleanedWhere[], columnOf: (key: string) => Column): Condition | undefined {
  const all: Condition[] = [];
  const any: Condition[] = [];
  for (const one of where) (one.connector === "OR" ? any : all).push(conditionOf(columnOf(one.field), one));
  if (any.length) all.push(or(...any));
  return all.length ? and(...all) : undefined;
}
