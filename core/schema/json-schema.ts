import type { DataType } from "../contracts/data-type.ts";
import { fail } from "../errors.ts";
import { dateFromJson } from "./codecs.ts";
import type { Column } from "./source.ts";
import type { JsonSchema, JsonSchemaConverter, StandardSchema } from "./standard-schema.ts";

/** A key of a validator's rows. */
export interface Field {
  readonly column: Column;
  readonly required: boolean;
  readonly refinement: StandardSchema | undefined;
  readonly replacement: StandardSchema | undefined;
}

/** One document in the making. */
interface Draft {
  readonly side: keyof JsonSchemaConverter;
  readonly options: Parameters<JsonSchemaConverter["input"]>[0];
  readonly home: "$defs" | "definitions";
  readonly definitions: JsonSchema;
}

const isOpenApi = ({ options }: Draft): boolean => options.target === "openapi-3.0";

/** Another library's schema, if it has one. What it refers to moves to our root, under names that begin with `key`. */
function embed(schema: StandardSchema | undefined, key: string, draft: Draft): JsonSchema | undefined {
  const converter = (schema?.["~standard"] as { jsonSchema?: JsonSchemaConverter } | undefined)?.jsonSchema;
  if (!converter) return undefined;
  const prefix = key.replace(/[^a-z\d]/gi, (character) => `_${character.charCodeAt(0)}_`);
  const self = `#/${draft.home}/${prefix}`;
  let refersToSelf = false;
  const moved = JSON.stringify(converter[draft.side](draft.options), (name, value) => {
    if (name !== "$ref" || typeof value !== "string" || value[0] !== "#") return value;
    const defined = /^#\/(?:\$defs|definitions)\/(.*)/.exec(value);
    refersToSelf ||= !defined;
    return defined ? `${self}.${defined[1]}` : self + value.slice(1);
  });
  const { $schema: _, $defs, definitions, ...body } = JSON.parse(moved);
  for (const [name, one] of Object.entries({ ...$defs, ...definitions })) draft.definitions[`${prefix}.${name}`] = one;
  if (refersToSelf) draft.definitions[prefix] = body;
  return body;
}

function orNull(schema: JsonSchema, draft: Draft): JsonSchema {
  const { type, enum: members, ...rest } = schema;
  if (!Object.keys(schema).length) return schema;
  if (typeof type !== "string" || ["allOf", "anyOf", "oneOf", "not", "const", "$ref"].some((key) => key in rest)) {
    return { anyOf: [schema, isOpenApi(draft) ? { type: "string", nullable: true, enum: [null] } : { type: "null" }] };
  }
  const widened = isOpenApi(draft) ? { type, nullable: true } : { type: [type, "null"] };
  return { ...widened, ...rest, ...(Array.isArray(members) && { enum: [...members, null] }) };
}

function decimalPattern({ precision = 0, scale = 0 }: DataType): string {
  const whole = precision > scale ? `0*\\d{1,${precision - scale}}` : "0+";
  return `^[+-]?${whole}(\\.${scale ? `\\d{1,${scale}}0*` : "0+"})?$`;
}

/** A value as JSON carries it. What only a codec or a custom type knows is left open. */
function describeType(type: DataType, key: string, draft: Draft): JsonSchema {
  const instant = { type: "string", format: "date-time" };
  const integer = { type: "integer", minimum: Number.MIN_SAFE_INTEGER, maximum: Number.MAX_SAFE_INTEGER };
  const digits = { type: "string", pattern: "^-?\\d{1,19}$" };
  if (type.codec) return type.codec.fromJson === dateFromJson ? instant : {};
  if (type.item) {
    const items = describeType(type.item, key, draft);
    return { type: "array", items: takesNullItems(type) ? orNull(items, draft) : items };
  }
  switch (type.kind) {
    case "integer":
      return integer;
    case "bigint":
      return draft.side === "input" ? { anyOf: [digits, integer] } : digits;
    case "real":
      return { type: "number" };
    case "decimal":
      return { type: "string", pattern: decimalPattern(type) };
    case "boolean":
      return { type: "boolean" };
    case "text":
      if (type.values) return { type: "string", enum: [...type.values] };
      return type.length ? { type: "string", maxLength: type.length } : { type: "string" };
    case "uuid":
    case "date":
      return { type: "string", format: type.kind };
    case "timestamp":
      return instant;
    case "time":
      // JSON Schema's own "time" has an offset.
      return { type: "string", pattern: "^([01]\\d|2[0-3]):[0-5]\\d(:[0-5]\\d(\\.\\d{1,6})?)?$" };
    case "bytes":
      return isOpenApi(draft) ? { type: "string", format: "byte" } : { type: "string", contentEncoding: "base64" };
    default:
      return embed(type.validator as StandardSchema | undefined, key, draft) ?? {};
  }
}

function takesNullItems(array: DataType): boolean {
  try {
    return array.encode([null], "postgres") !== undefined;
  } catch {
    return false;
  }
}

/** Whether a refinement sees the value as JSON has it, so that its own schema says something of the JSON. */
const isSentAsItself = ({ codec, item, kind }: DataType): boolean =>
  !codec && (item ? isSentAsItself(item) : !["timestamp", "bigint", "bytes", "native"].includes(kind));

function describeField({ column, refinement, replacement }: Field, draft: Draft): JsonSchema {
  const { key, type, config } = column;
  // Whatever another schema gives passes the column last, so the column alone describes the output.
  const isInput = draft.side === "input";
  if (isInput && replacement) return embed(replacement, key, draft) ?? {};
  const own = describeType(type, key, draft);
  const more = isInput && isSentAsItself(type) && embed(refinement, `${key} `, draft);
  const schema = more ? { allOf: [own, more] } : own;
  return config.notNull ? schema : orNull(schema, draft);
}

/** Describes rows of these fields, as Standard JSON Schema asks. */
export function describeRows(fields: readonly Field[], mayBeEmpty: boolean): JsonSchemaConverter {
  const describe = (side: Draft["side"], options: Draft["options"]): JsonSchema => {
    if (!["draft-2020-12", "draft-07", "openapi-3.0"].includes(options?.target)) {
      fail("CONFIGURATION", 'The target of a JSON Schema must be "draft-2020-12", "draft-07" or "openapi-3.0".');
    }
    const home = options.target === "draft-2020-12" ? "$defs" : "definitions";
    const draft: Draft = { side, options, home, definitions: {} };
    const properties = Object.fromEntries(fields.map((field) => [field.column.key, describeField(field, draft)]));
    const required = fields.filter((field) => field.required).map((field) => field.column.key);
    return {
      type: "object",
      properties,
      ...(required.length > 0 && { required }),
      ...(!mayBeEmpty && { minProperties: 1 }),
      additionalProperties: false,
      ...(Object.keys(draft.definitions).length > 0 && { [home]: draft.definitions }),
    };
  };
  return { input: (options) => describe("input", options), output: (options) => describe("output", options) };
}
