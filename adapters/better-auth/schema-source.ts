import type { BetterAuthOptions } from "better-auth";
import { type BetterAuthDBSchema, type DBFieldAttribute, getAuthTables } from "better-auth/db";
import { fail } from "../../core/errors.ts";

type Model = BetterAuthDBSchema[string];

/** One file in the making. */
interface Draft {
  readonly models: BetterAuthDBSchema;
  readonly serialIds: boolean;
  readonly imports: Set<string>;
}

/** The most characters in one of MySQL's keys. */
const KEY_LENGTH = 768;

const quote = (value: unknown): string => JSON.stringify(value);
const isIdentifier = (name: string): boolean => /^[a-z_$][\w$]*$/i.test(name);
const member = (name: string): string => (isIdentifier(name) ? `.${name}` : `[${quote(name)}]`);
const variableOf = ({ modelName }: Model): string => `${modelName.replace(/^(?=\d)|\W/g, "_")}Table`;
const keyOf = (model: Model, field: string): string => model.fields[field]?.fieldName || field;

function call(draft: Draft, name: string, argument: string | number = "", type = ""): string {
  draft.imports.add(name);
  return `${name}${type && `<${type}>`}(${argument})`;
}

function typeOf(draft: Draft, model: Model, name: string, field: DBFieldAttribute): string {
  const { type, references } = field;
  if (type === "number" || (draft.serialIds && references?.field === "id")) return call(draft, "integer");
  if (type === "boolean") return call(draft, "boolean");
  if (type === "date") return call(draft, "timestamp");
  if (type === "json") return call(draft, "json");
  if (type === "string[]" || type === "number[]") return call(draft, "json", "", type);
  const widths = (model.indexes ?? []).filter(({ fields }) => fields.includes(name)).map(({ fields }) => fields.length);
  if (!(field.unique || field.index || references || widths.length)) return call(draft, "text");
  return call(draft, "varchar", Math.min(255, Math.floor(KEY_LENGTH / Math.max(1, ...widths))));
}

function referenceOf({ models }: Draft, references: NonNullable<DBFieldAttribute["references"]>): string {
  const { model, field, onDelete = "cascade" } = references;
  const target = models[model] ?? Object.values(models).find(({ modelName }) => modelName === model);
  if (!target)
    fail("INVALID_SCHEMA", `A field refers to "${model}", which is no model of Better Auth. Add its plugin.`);
  if (onDelete === "set default") fail("UNSUPPORTED", `A key to "${model}" cannot "set default". Use "set null".`);
  // A model that Better Auth does not migrate is not in this file.
  if (target.disableMigrations) return "";
  return `.references(() => ${variableOf(target)}${member(keyOf(target, field))}, { onDelete: ${quote(onDelete)} })`;
}

function columnOf(draft: Draft, model: Model, name: string, field: DBFieldAttribute): string {
  const key = keyOf(model, name);
  // Better Auth fills in defaults itself. The database's lets a required column join a table that has rows.
  const hasDefault = ["string", "number", "boolean"].includes(typeof field.defaultValue);
  return [
    `${isIdentifier(key) ? key : quote(key)}: ${typeOf(draft, model, name, field)}`,
    field.required === false ? "" : ".notNull()",
    field.unique ? ".unique()" : "",
    hasDefault ? `.default(${quote(field.defaultValue)})` : "",
    field.references ? referenceOf(draft, field.references) : "",
  ].join("");
}

function indexesOf(draft: Draft, model: Model): string[] {
  const single = Object.entries(model.fields).filter(([, field]) => field.index && !field.unique);
  const all: NonNullable<Model["indexes"]> = [
    ...single.map(([name]) => ({ fields: [name] as const })),
    ...(model.indexes ?? []),
  ];
  const written = all.map(({ fields, name, unique }) => {
    const columns = fields.map((field) => `t${member(keyOf(model, field))}`).join(", ");
    return `${call(draft, unique ? "uniqueIndex" : "index", name ? quote(name) : "")}.on(${columns})`;
  });
  return [...new Set(written)];
}

function tableOf(draft: Draft, model: Model): string {
  const id = draft.serialIds
    ? `${call(draft, "integer")}.primaryKey().autoIncrement()`
    : `${call(draft, "varchar", 255)}.primaryKey()`;
  const fields = Object.entries(model.fields).filter(([name]) => name !== "id");
  const columns = [`id: ${id}`, ...fields.map(([name, field]) => columnOf(draft, model, name, field))];
  const indexes = indexesOf(draft, model);
  const body = `{\n${columns.map((column) => `  ${column},\n`).join("")}}`;
  const constraints = indexes.length ? `, (t) => [${indexes.join(", ")}]` : "";
  return `export const ${variableOf(model)} = ${call(draft, "table", `${quote(model.modelName)}, ${body}${constraints}`)};\n`;
}

/**
 * The TypeScript source of the tables that Better Auth needs with these options and plugins.
 *
 * @example
 * await writeFile("src/auth-schema.ts", authSchemaSource({ plugins: [organization()] }));
 */
export function authSchemaSource(options: BetterAuthOptions = {}): string {
  const serialIds = options.advanced?.database?.generateId === "serial";
  const draft: Draft = { models: getAuthTables(options), serialIds, imports: new Set() };
  const tables = Object.values(draft.models)
    .filter((model) => !model.disableMigrations)
    .map((model) => tableOf(draft, model));
  return [`import { ${[...draft.imports].sort().join(", ")} } from "selvedge";\n`, ...tables].join("\n");
}
