import type { DataType } from "../contracts/data-type.ts";
import type { Family } from "../contracts/dialect.ts";
import { fail } from "../errors.ts";
import { checkArguments, checkOptions, isCallback } from "../expression/arguments.ts";
import { hasDefault } from "../expression/column-definition.ts";
import { fieldsOf } from "../expression/fields.ts";
import { dateFromJson } from "./codecs.ts";
import type { Column } from "./source.ts";
import type { StandardSchema, Validation, ValidationIssue } from "./standard-schema.ts";
import { schemaOf } from "./table.ts";
import type { AnyTable, NewRow, RowChanges, Simplify } from "./table.types.ts";

/** A value, or the form that it has in JSON. */
type Sent<T> = T extends Date | Uint8Array ? T | string : T extends bigint ? T | string | number : T;

/** A Standard Schema validator for rows. It answers at once, never with a promise. */
export interface RowValidator<R> extends StandardSchema<{ [K in keyof R]: Sent<R[K]> }, R> {
  readonly "~standard": Omit<StandardSchema<{ [K in keyof R]: Sent<R[K]> }, R>["~standard"], "validate"> & {
    readonly validate: (value: unknown) => Validation<R>;
  };
}

/** The columns that a validator lets through. Any other key is an issue. */
export interface ValidatorOptions<Picked, Omitted> {
  /** Only these. */
  readonly pick?: readonly Picked[] | undefined;
  /** All but these. */
  readonly omit?: readonly Omitted[] | undefined;
}

type Chosen<R, Picked, Omitted> = Simplify<Pick<R, Exclude<Picked, Omitted> & keyof R>>;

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

function validateCell({ type, config }: Column, given: unknown): Validation<unknown> {
  if (given === null) return config.notNull ? { issues: [{ message: "Cannot be null." }] } : { value: null };
  try {
    const value = fromJson(type, given);
    // What MySQL is sent is also what it answers, so there and back gives the value as a read would.
    const family = (Object.keys(type.native ?? {})[0] ?? "mysql") as Family;
    const stored = type.encode(value, family);
    if (config.autoIncrement && Number(stored) === 0) return { issues: [{ message: "Cannot be 0." }] };
    if (stored !== undefined) return { value: type.native ? value : type.decode(stored, family) };
  } catch (error) {
    const issues = (error as { issues?: ValidationIssue[] } | undefined)?.issues;
    if (Array.isArray(issues) && issues.length) return { issues };
  }
  const form = type.codec ? undefined : JSON_FORMS[type.kind];
  return { issues: [{ message: `Expected ${type.holds}${form ? `; in JSON, ${form}` : ""}.` }] };
}

function validator(table: AnyTable, inserts: boolean, options: ValidatorOptions<unknown, unknown> = {}): never {
  const { name, columns, byKey } = schemaOf(table);
  const { pick, omit = [] } = options;
  // A misspelt key in `omit` would leave open the column that it was meant to protect.
  if (![...(pick ?? []), ...omit].every((key) => byKey.has(key as string))) {
    fail("INVALID_SCHEMA", `A validator's pick and omit take keys of the columns of "${name}".`, { table: name });
  }
  const allowed = columns.filter(
    ({ key, config }) => !config.generated && (pick?.includes(key) ?? true) && !omit.includes(key),
  );
  function validate(input: unknown): Validation<unknown> {
    if (Object.prototype.toString.call(input) !== "[object Object]") {
      return { issues: [{ message: "Expected an object." }] };
    }
    const given = new Map(fieldsOf(input as object, byKey.keys()).filter(([, value]) => value !== undefined));
    const entries: [string, unknown][] = [];
    const issues: ValidationIssue[] = [];
    if (!inserts && !given.size) issues.push({ message: "Expected at least one value to change." });
    for (const column of allowed) {
      const { key, config } = column;
      if (given.has(key)) {
        const result = validateCell(column, given.get(key));
        if (!result.issues) entries.push([key, result.value]);
        for (const { message, path = [] } of result.issues ?? []) {
          // Only keys are kept, because some libraries put the input itself into each step of a path.
          issues.push({ message, path: [key, ...path.map((step) => (typeof step === "object" ? step.key : step))] });
        }
      } else if (inserts && !config.defaultFn && !hasDefault(column))
        issues.push({ message: "Required.", path: [key] });
      given.delete(key);
    }
    for (const key of given.keys()) issues.push({ message: "Not a key that can be set.", path: [key] });
    return issues.length ? { issues } : { value: Object.fromEntries(entries) };
  }
  return { "~standard": { version: 1, vendor: "selvedge", validate } } as never;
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
>(table: T, options?: ValidatorOptions<Picked, Omitted>): RowValidator<NoInfer<Chosen<NewRow<T>, Picked, Omitted>>> {
  checkArguments(arguments, 2, "insertValidator");
  if (!isCallback(arguments)) checkOptions(options, ["pick", "omit"]);
  return validator(table, true, options);
}

/**
 * A Standard Schema validator for changes to a row: any of its columns, and at least one.
 *
 * @example
 * const changes = updateValidator(users, { pick: ["email", "active"] });
 */
export function updateValidator<
  T extends AnyTable,
  Picked extends keyof RowChanges<T> = keyof RowChanges<T>,
  Omitted extends keyof RowChanges<T> = never,
>(
  table: T,
  options?: ValidatorOptions<Picked, Omitted>,
): RowValidator<NoInfer<Chosen<RowChanges<T>, Picked, Omitted>>> {
  checkArguments(arguments, 2, "updateValidator");
  if (!isCallback(arguments)) checkOptions(options, ["pick", "omit"]);
  return validator(table, false, options);
}
