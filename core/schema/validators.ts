import type { DataType } from "../contracts/data-type.ts";
import type { Family } from "../contracts/dialect.ts";
import { fail } from "../errors.ts";
import { checkArguments, checkOptions, isCallback } from "../expression/arguments.ts";
import { hasDefault } from "../expression/column-definition.ts";
import { fieldsOf } from "../expression/fields.ts";
import { dateFromJson } from "./codecs.ts";
import { describeRows, type Field } from "./json-schema.ts";
import type { Column, Row } from "./source.ts";
import type { StandardSchema, Validation, ValidationIssue } from "./standard-schema.ts";
import { schemaOf } from "./table.ts";
import type { AnyTable, NewRow, RowChanges } from "./table.types.ts";
import type { Chosen, FieldOptions, Replacements, ValidatorOf, ValidatorOptions } from "./validators.types.ts";

type Form = "insert" | "update" | "select";
type Answer = Validation<unknown> | Promise<Validation<unknown>>;
type Schemas = Readonly<Record<string, StandardSchema | undefined>>;

const OPTIONS = ["pick", "omit", "refine", "replace"];

const JSON_FORMS: Partial<Record<DataType["kind"], string>> = {
  timestamp: "an RFC 3339 string with an offset, to the millisecond",
  bigint: "a string of digits",
  bytes: "a base64 string",
};

/** JSON has no dates, bigints or bytes. Whatever is not one of their JSON forms is left for the column to judge. */
function fromJson({ codec, kind, item }: DataType, value: unknown): unknown {
  if (codec) return codec.fromJson ? codec.fromJson(value) : value;
  if (item && Array.isArray(value)) return value.map((one) => (one === null ? one : fromJson(item, one)));
  if (kind === "timestamp") return dateFromJson(value);
  if (kind === "bigint" && (typeof value === "string" ? /^-?\d{1,19}$/.test(value) : Number.isSafeInteger(value))) {
    return BigInt(value as string);
  }
  return kind === "bytes" && typeof value === "string"
    ? Uint8Array.from(atob(value.replaceAll("-", "+").replaceAll("_", "/")), (byte) => byte.charCodeAt(0))
    : value;
}

function validateCell({ type, config }: Column, given: unknown, form: Form): Validation<unknown> {
  if (given === null) return config.notNull ? { issues: [{ message: "Cannot be null." }] } : { value: null };
  try {
    const value = fromJson(type, given);
    // What MySQL is sent is also what it answers, so there and back gives the value as a read would.
    const family = (Object.keys(type.native ?? {})[0] ?? "mysql") as Family;
    const stored = type.encode(value, family);
    if (form !== "select" && config.autoIncrement && Number(stored) === 0)
      return { issues: [{ message: "Cannot be 0." }] };
    if (stored !== undefined) return { value: type.native ? value : type.decode(stored, family) };
  } catch (error) {
    const issues = (error as { issues?: ValidationIssue[] } | undefined)?.issues;
    if (Array.isArray(issues) && issues.length) return { issues };
  }
  const inJson = type.codec ? undefined : JSON_FORMS[type.kind];
  return { issues: [{ message: `Expected ${type.holds}${inJson ? `; in JSON, ${inJson}` : ""}.` }] };
}

/** Goes on with a value that passed, and waits only if it must. */
function andThen(answer: Answer, next: (value: unknown) => Answer): Answer {
  if ("then" in answer) return answer.then((result) => andThen(result, next));
  return answer.issues ? answer : next(answer.value);
}

function validateField({ column, refinement, replacement }: Field, given: unknown, form: Form): Answer {
  const check = (value: unknown) => validateCell(column, value, form);
  const checked = replacement ? andThen(replacement["~standard"].validate(given), check) : check(given);
  if (!refinement) return checked;
  return andThen(checked, (value) =>
    value === null ? { value } : andThen(refinement["~standard"].validate(value), check),
  );
}

function validateRow(fields: readonly Field[], keys: Iterable<string>, input: unknown, form: Form): Answer {
  if (Object.prototype.toString.call(input) !== "[object Object]") {
    return { issues: [{ message: "Expected an object." }] };
  }
  const given = new Map(fieldsOf(input as object, keys).filter(([, value]) => value !== undefined));
  if (form === "update" && !given.size) return { issues: [{ message: "Expected at least one value to change." }] };
  const answers = new Map<string, Answer>();
  for (const field of fields) {
    const { key } = field.column;
    if (given.has(key)) answers.set(key, validateField(field, given.get(key), form));
    else if (field.required) answers.set(key, { issues: [{ message: "Required." }] });
  }
  const message = form === "select" ? "Not a key of this row." : "Not a key that can be set.";
  for (const key of given.keys()) if (!answers.has(key)) answers.set(key, { issues: [{ message }] });
  const all = [...answers.values()];
  const gather = (results: Validation<unknown>[]) => rowOf([...answers.keys()], results);
  return all.some((one) => "then" in one) ? Promise.all(all).then(gather) : gather(all as Validation<unknown>[]);
}

function rowOf(keys: readonly string[], results: readonly Validation<unknown>[]): Validation<unknown> {
  const entries: [string, unknown][] = [];
  const issues: ValidationIssue[] = [];
  for (const [index, result] of results.entries()) {
    const key = keys[index] as string;
    if (!result.issues) entries.push([key, result.value]);
    for (const { message, path = [] } of result.issues ?? []) {
      // Only keys are kept, because some libraries put the input itself into each step of a path.
      issues.push({ message, path: [key, ...path.map((step) => (typeof step === "object" ? step.key : step))] });
    }
  }
  return entries.length < keys.length ? { issues } : { value: Object.fromEntries(entries) };
}

function validator(table: AnyTable, form: Form, options: object = {}): never {
  const { name, columns, byKey } = schemaOf(table);
  const { pick, omit = [] } = options as ValidatorOptions<string, string>;
  // A misspelt key in `omit` would leave open the column that it was meant to protect.
  if (![...(pick ?? []), ...omit].every((key) => byKey.has(key))) {
    fail("INVALID_SCHEMA", `A validator's pick and omit take keys of the columns of "${name}".`, { table: name });
  }
  const allowed = columns.filter(
    ({ key, config }) =>
      (form === "select" || !config.generated) && (pick?.includes(key) ?? true) && !omit.includes(key),
  );
  const schemasIn = (option: "refine" | "replace") => {
    const schemas = (options as Record<string, Schemas | undefined>)[option] ?? {};
    for (const [key, schema] of Object.entries(schemas)) {
      if (!schema?.["~standard"] || !allowed.some((column) => column.key === key)) {
        const remedy = `takes Standard Schemas, by the keys of "${name}" that it lets through`;
        fail("INVALID_SCHEMA", `A validator's ${option} ${remedy}. Check "${key}".`, { table: name });
      }
    }
    return new Map(Object.entries(schemas));
  };
  const refinements = schemasIn("refine");
  const replacements = schemasIn("replace");
  const fields = allowed.map((column) => ({
    column,
    required: form === "select" || (form === "insert" && !column.config.defaultFn && !hasDefault(column)),
    refinement: refinements.get(column.key),
    replacement: replacements.get(column.key),
  }));
  const validate = (input: unknown) => validateRow(fields, byKey.keys(), input, form);
  const jsonSchema = describeRows(fields, form !== "update");
  return { "~standard": { version: 1, vendor: "selvedge", validate, jsonSchema } } as never;
}

/**
 * A Standard Schema validator for a row to insert. It also takes dates, bigints and bytes as JSON has them.
 *
 * @example
 * app.post("/users", sValidator("json", insertValidator(users, { omit: ["id"] })), async (c) =>
 *   c.json(await db.insert(users).values(c.req.valid("json")).returning()),
 * );
 */
export function insertValidator<
  T extends AnyTable,
  Picked extends keyof NewRow<T> = keyof NewRow<T>,
  Omitted extends keyof NewRow<T> = never,
  Refined extends keyof NewRow<T> = never,
  Replaced extends Replacements<NewRow<T>> = Record<never, never>,
>(
  table: T,
  options?: ValidatorOptions<Picked, Omitted> & FieldOptions<NewRow<T>, Refined, Replaced>,
): ValidatorOf<NoInfer<Chosen<NewRow<T>, Picked, Omitted>>, Refined, Replaced> {
  checkArguments(arguments, 2, "insertValidator");
  if (!isCallback(arguments)) checkOptions(options, OPTIONS);
  return validator(table, "insert", options);
}

/**
 * A Standard Schema validator for changes to a row: any of its columns, and at least one.
 *
 * @example
 * const changes = updateValidator(users, { pick: ["email", "active"], refine: { email: z.email() } });
 */
export function updateValidator<
  T extends AnyTable,
  Picked extends keyof RowChanges<T> = keyof RowChanges<T>,
  Omitted extends keyof RowChanges<T> = never,
  Refined extends keyof RowChanges<T> = never,
  Replaced extends Replacements<RowChanges<T>> = Record<never, never>,
>(
  table: T,
  options?: ValidatorOptions<Picked, Omitted> & FieldOptions<RowChanges<T>, Refined, Replaced>,
): ValidatorOf<NoInfer<Chosen<RowChanges<T>, Picked, Omitted>>, Refined, Replaced> {
  checkArguments(arguments, 2, "updateValidator");
  if (!isCallback(arguments)) checkOptions(options, OPTIONS);
  return validator(table, "update", options);
}

/**
 * A Standard Schema validator for a selected row: every column, generated ones too. Use it to describe a response, or
 * to get a row's dates, bigints and bytes back from JSON.
 *
 * @example
 * const publicUser = selectValidator(users, { omit: ["passwordHash"] });
 */
export function selectValidator<
  T extends AnyTable,
  Picked extends keyof Row<T> = keyof Row<T>,
  Omitted extends keyof Row<T> = never,
  Refined extends keyof Row<T> = never,
  Replaced extends Replacements<Row<T>> = Record<never, never>,
>(
  table: T,
  options?: ValidatorOptions<Picked, Omitted> & FieldOptions<Row<T>, Refined, Replaced>,
): ValidatorOf<NoInfer<Chosen<Row<T>, Picked, Omitted>>, Refined, Replaced> {
  checkArguments(arguments, 2, "selectValidator");
  if (!isCallback(arguments)) checkOptions(options, OPTIONS);
  return validator(table, "select", options);
}
