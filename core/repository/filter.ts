import { fail } from "../errors.ts";
import { checkUnary } from "../expression/arguments.ts";
import { type Condition, Expression } from "../expression/expression.ts";
import { fieldsOf } from "../expression/fields.ts";
import { junction, optional, type Predicate } from "../expression/logic.ts";
import type { TableSchema } from "../schema/source.ts";
import { isRecord } from "./keys.ts";

export function toCondition(table: TableSchema, filter: unknown = []): Condition<never> {
  const terms: unknown[] = [];
  const waiting = [filter];
  // A queue, so that no depth of arrays can exhaust the stack.
  for (const item of waiting) {
    if (item instanceof Expression) terms.push(item);
    else if (Array.isArray(item)) for (const inner of item) waiting.push(inner);
    // Any other object, such as a promise or a Map, has no keys and would match every row.
    else if (isRecord(item) && !Object.getPrototypeOf(Object.getPrototypeOf(item) ?? item)) {
      for (const [key, value] of Object.entries(item)) {
        const column =
          table.byKey.get(key) ??
          fail(
            "INVALID_QUERY",
            `"${table.name}" has no column ${JSON.stringify(key.slice(0, 64))}. Correct the filter.`,
          );
        terms.push(value === null ? column.isNull() : column.eq(value as never));
      }
    } else {
      fail(
        "INVALID_QUERY",
        "A filter is a condition, an object of values or an array of filters. Use optional() for one that may be absent.",
      );
    }
  }
  return junction(" and ", terms);
}

/** How a field of a search becomes a condition: a column or expression to equal, or a function of its value. */
export type FilterField = Expression<unknown, string> | ((value: never) => Predicate<string>);

type FieldValue<F> = F extends (value: infer V) => unknown ? V : F extends Expression<infer V> ? V : never;

/**
 * Names the ways in which rows may be searched. It gives a function from a search to a condition, in which a field
 * that is `undefined`, `null` or `""` is left out.
 *
 * @example
 * const userSearch = filterSpec({ active: users.active, email: (text: string) => users.email.contains(text) });
 * await repository(db, users).list({ where: userSearch({ email: "@example.com" }) });
 */
export function filterSpec<Fields extends Readonly<Record<string, FilterField>>>(
  fields: Fields,
): (search: { readonly [K in keyof Fields]?: FieldValue<Fields[K]> | null | undefined }) => Condition<string> {
  checkUnary(arguments, "filterSpec", "Spread them into one object");
  const known = new Map<string, FilterField>(Object.entries(fields));
  return function toFilter(search) {
    checkUnary(arguments, "filterSpec(...)", "Spread them into one object");
    if (!isRecord(search) || Symbol.iterator in search || search instanceof Promise) {
      fail("INVALID_QUERY", "A search is a plain object of fields. Convert it, as with Object.fromEntries().");
    }
    const terms = fieldsOf(search, known.keys()).map(([key, value]) => {
      const field =
        known.get(key) ??
        fail(
          "INVALID_QUERY",
          `There is no filter ${JSON.stringify(key.slice(0, 64))}. Use ${[...known.keys()].join(", ")}.`,
        );
      return optional(value, (given) =>
        field instanceof Expression ? field.eq(given as never) : field(given as never),
      );
    });
    return junction(" and ", terms);
  };
}
