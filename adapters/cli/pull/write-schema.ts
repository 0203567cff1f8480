import { snakeCase } from "../../../core/expression/names.ts";
import type { DefinitionSnapshot, TableSnapshot } from "../../../core/migrate/index.ts";
import { inOrder, membersOfEnum } from "../../../core/migrate/model/definitions.ts";
import { splitName } from "../../../core/migrate/model/names.ts";
import { literal, templateText } from "../source-code.ts";
import { inert } from "../terminal.ts";
import { Module } from "./module.ts";
import { camelCase } from "./names.ts";
import type { Pulled } from "./read.ts";
import { writeType } from "./write-column.ts";
import { writeRelations } from "./write-relations.ts";
import { linksOf, writeTable } from "./write-table.ts";

const LINE_WIDTH = 120;

/** The code of an enum that columns can be made from, if it can be one. */
function writeEnum(module: Module, definition: DefinitionSnapshot): string | undefined {
  const { kind, name } = definition;
  const members = kind === "enum" && !splitName(name)[0] ? membersOfEnum(definition, module.engine.grammar) : [];
  if (!members.length) return undefined;
  const variable = module.names.claimExport(`${camelCase(name, "unnamed")}Enum`, "Type");
  module.enums.set(name, variable);
  return `export const ${variable} = ${module.call("postgresEnum", literal(name), `[${members.map(literal).join(", ")}]`)};`;
}

function writeDefinition(
  module: Module,
  { kind, name, sql }: DefinitionSnapshot,
  view: TableSnapshot | undefined,
): string {
  const statements = `{\n  ${module.family}: \`${templateText(sql)}\`,\n}`;
  if (!view) {
    const variable = module.names.claimExport(
      camelCase(`${name.replace(/(?<=.)\(.*/s, "")} ${kind}`, "unnamed"),
      "Definition",
    );
    return `export const ${variable} = ${module.call("definition", statements)};`;
  }
  const pulled = module.name(view, "View");
  const columns = view.columns.map((column) => {
    const key = `${pulled.keys.get(column.name)}`;
    return `  ${key}: ${writeType(module, pulled, column).code}${snakeCase(key) === column.name ? "" : `.named(${literal(column.name)})`},\n`;
  });
  return `export const ${pulled.variable} = ${module.call("view", literal(name), `{\n${columns.join("")}}`, statements)};`;
}

/** The TypeScript of a schema. Every name in it is an escaped string or a made-up identifier. */
export function writeSchema({ family, tables, views, definitions, findings, omitted }: Pulled): {
  code: string;
  relations: number;
  notes: readonly string[];
} {
  const module = new Module(family, tables, findings);
  module.notes.push(
    ...omitted.map((what) =>
      inert(`A schema cannot declare ${what.replaceAll("\n", " ")}, so a database made from this one lacks that.`),
    ),
  );
  const written = inOrder(definitions, module.engine.grammar).map((definition) => ({
    definition,
    code: writeEnum(module, definition),
  }));
  const enums = written.flatMap(({ code }) => code ?? []);
  const links = module.tables.map((table) => linksOf(module, table));
  const declarations = module.tables.map((table, i) => writeTable(module, table, links[i] ?? []));
  const others = written.flatMap(({ definition, code }) =>
    code ? [] : writeDefinition(module, definition, views.get(definition)),
  );
  const relations = writeRelations(module, links.flat());
  const names = [...module.imports].sort();
  const oneLine = `import { ${names.join(", ")} } from "selvedge";`;
  const sections = [
    oneLine.length > LINE_WIDTH
      ? `import {\n${names.map((name) => `  ${name},\n`).join("")}} from "selvedge";`
      : oneLine,
    module.notes.map((note) => `// ${note}`).join("\n"),
    module.imports.has("custom") ? `const native = (type: string) =>\n  ${module.rules.native};` : "",
    enums.join("\n"),
    ...declarations,
    relations.join("\n"),
    ...others,
  ];
  return { code: `${sections.filter(Boolean).join("\n\n")}\n`, relations: relations.length, notes: module.notes };
}
