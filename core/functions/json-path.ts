import type { DataType } from "../contracts/data-type.ts";
import type { Family } from "../contracts/dialect.ts";
import type { Ref } from "../contracts/param.ts";
import type { Writer } from "../contracts/writer.ts";
import { fail } from "../errors.ts";
import { checkArguments } from "../expression/arguments.ts";
import type { ColumnDefinition } from "../expression/column-definition.ts";
import { bound, checkExpression, type Expression } from "../expression/expression.ts";
import { isText, jsonType, textType } from "../expression/scalar-types.ts";
import { computed, toDouble, toWhole } from "./operands.ts";

/** Object keys and array positions, from the outside in. */
export type JsonSteps = readonly (string | number)[];

type At<T, Path> = Path extends readonly [infer Step, ...infer Rest]
  ? T extends readonly (infer Item)[]
    ? At<Item, Rest>
    : Step extends keyof T
      ? At<NonNullable<T[Step]>, Rest>
      : unknown
  : T;

function pathText(steps: JsonSteps): string {
  const step = (key: string | number): string => {
    if (typeof key === "number" && Number.isInteger(key) && key >= 0 && key < 2 ** 31) return `[${key}]`;
    // SQLite's paths have no escapes, and MariaDB's no empty key.
    if (isText(key) && key && JSON.stringify(key) === `"${key}"`) return `."${key}"`;
    return fail(
      "INVALID_QUERY",
      "A JSON path takes positions from 0, and non-empty keys without a quote, backslash or control character.",
    );
  };
  return `$${steps.map(step).join("")}`;
}

/** SQL for the JSON at a path, for its JSON type in the database's words, and for it as an SQL value. */
type Found = readonly [json: string, type: string, plain: string];

interface JsonForms {
  /** `pathTo` writes the path of the first so many steps. */
  locate(json: string, pathTo: (depth: number) => string, steps: JsonSteps): Found;
  /** What it calls each of JSON's types. */
  readonly types: Record<"null" | "text" | "boolean" | "number", string>;
  text(plain: string, w: Writer): string;
  boolean(plain: string): string;
}

const FORMS: Record<Family, JsonForms> = {
  sqlite: {
    locate(json, pathTo, steps) {
      const path = pathTo(steps.length);
      return [`(${json} -> ${path})`, `json_type(${json}, ${path})`, `(${json} ->> ${path})`];
    },
    types: { null: "'null'", text: "'text'", boolean: "'true', 'false'", number: "'integer', 'real'" },
    text: (plain, w) => w.dialect.typed(plain, textType, false),
    boolean: (plain) => plain,
  },
  postgres: {
    locate(json, pathTo, steps) {
      const found = `jsonb_path_query_first(${json}::jsonb, ('strict ' || ${pathTo(steps.length)})::jsonpath, '{}', true)`;
      return [found, `jsonb_typeof(${found})`, `(${found} #>> '{}')`];
    },
    types: { null: "'null'", text: "'string'", boolean: "'boolean'", number: "'number'" },
    text: (plain) => `${plain} collate "C"`,
    boolean: (plain) => `${plain} = 'true'`,
  },
  mysql: {
    locate(json, pathTo, steps) {
      const path = pathTo(steps.length);
      if (steps.some((step) => `${step}`.startsWith("-"))) {
        fail("UNSUPPORTED", 'MariaDB never finds a JSON key that starts with "-". Read the object that holds it.');
      }
      // MySQL takes any value for an array that holds just it.
      const arrays = steps.flatMap((step, i) =>
        step === 0 ? [`json_type(json_extract(${json}, ${pathTo(i)})) = 'ARRAY'`] : [],
      );
      const found = `json_extract(${arrays.length ? `if(${arrays.join(" and ")}, ${json}, null)` : json}, ${path})`;
      return [found, `json_type(${found})`, `json_unquote(${found})`];
    },
    types: {
      null: "'NULL'",
      text: "'STRING'",
      boolean: "'BOOLEAN'",
      number: "'INTEGER', 'UNSIGNED INTEGER', 'DOUBLE', 'DECIMAL'",
    },
    text: (plain, w) => w.dialect.typed(plain, textType, false),
    boolean: (plain) => `${plain} = 'true'`,
  },
};

function read(w: Writer, [json, type, plain]: Found, { kind }: DataType): string {
  const { types, text, boolean } = FORMS[w.family];
  const where = (names: string, sql: string): string => `(case when ${type} in (${names}) then ${sql} end)`;
  if (kind === "json") return `(case when ${type} <> ${types.null} then ${json} end)`;
  if (kind === "text") return where(types.text, text(plain, w));
  if (kind === "boolean") return where(types.boolean, boolean(plain));
  const number = where(types.number, toDouble(w, plain));
  if (kind === "real") return number;
  return `(case when ${number} = round(${number}) and abs(${number}) < ${2 ** 53} then ${toWhole(w, number)} end)`;
}

/**
 * What a JSON value holds at a path; NULL if there is nothing, or JSON's null. Given `text()`, `integer()`, `real()`
 * or `boolean()`, it can be compared and sorted, and is NULL where the JSON has another type. Keys are literal.
 *
 * @example
 * db.select().from(profiles).where(jsonPath(profiles.settings, ["theme"], text()).eq("dark"));
 */
export function jsonPath<T, R extends Ref, const P extends JsonSteps>(
  document: Expression<T, R>,
  path: P,
): Expression<At<NonNullable<T>, P> | null, R>;
export function jsonPath<R extends Ref, T extends string | number | boolean>(
  document: Expression<unknown, R>,
  path: JsonSteps,
  type: ColumnDefinition<T>,
): Expression<T | null, R>;
export function jsonPath(document: Expression, path: JsonSteps, as?: ColumnDefinition): Expression {
  checkArguments(arguments, 3, "jsonPath", "Pass the keys as one array");
  const type = as?.config.type ?? jsonType;
  if (checkExpression(document, "jsonPath()").type.kind !== "json" || !Array.isArray(path) || path.length > 32) {
    fail("INVALID_QUERY", "jsonPath() takes a json() column and an array of at most 32 keys and positions.");
  }
  if (!["json", "text", "integer", "real", "boolean"].includes(type.kind)) {
    fail("UNSUPPORTED", `JSON has no ${type.kind}. Read it as text(), integer(), real() or boolean().`);
  }
  const steps = [...path];
  const paths = Array.from({ length: steps.length + 1 }, (_, i) =>
    bound(pathText(steps.slice(0, i)), textType, {}, true),
  );
  return computed(type, (w) => {
    const found = FORMS[w.family].locate(w.write(document), (depth) => w.write(paths[depth] as Expression), steps);
    return read(w, found, type);
  });
}
