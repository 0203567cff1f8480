import type { Family } from "../../../core/contracts/dialect.ts";
import { ENGINES } from "../../../core/migrate/families/engines.ts";
import type { ColumnSnapshot, IndexSnapshot, TableSnapshot } from "../../../core/migrate/index.ts";
import { makeName } from "../../../core/migrate/model/names.ts";
import { literal } from "../source-code.ts";
import { PULL_RULES } from "./families.ts";
import { columnOf, columnsIn, isUnique, type Link, Module, type PulledTable } from "./module.ts";
import type { TimeForm } from "./time-forms.ts";
import { readerOf, writeColumn } from "./write-column.ts";
import { writeRelations } from "./write-relations.ts";

const LINE_WIDTH = 120;

/** A constraint's name, unless it is the one that the schema would choose anyway. */
const nameArgument = (name: string | undefined, parts: readonly string[], suffix: string): string | undefined =>
  name === undefined || name === makeName(parts, suffix) ? undefined : literal(name);

function linksOf(module: Module, child: PulledTable): Link[] {
  const kindOf = (column: ColumnSnapshot | undefined): string =>
    (column ? readerOf(module, column) : "").replace("bigint", "integer");
  return child.foreignKeys.flatMap((key) => {
    const parent = module.tables.find(({ name }) => name === key.table);
    const fits = (name: string, i: number): boolean => {
      const kinds = [kindOf(columnOf(child, name)), kindOf(parent && columnOf(parent, key.references[i]))];
      return kinds[0] === kinds[1] || kinds.includes("native");
    };
    if (parent && key.references.length && isUnique(parent, key.references) && key.columns.every(fits)) {
      return { key, child, parent };
    }
    module.note(child, `its foreign key to ${literal(key.table)} is left out: no unique key there has its type.`);
    return [];
  });
}

/** The target and the options of a foreign key. */
function referenceArguments(module: Module, { key, child, parent }: Link): string {
  const options = (["onDelete", "onUpdate"] as const).flatMap((event) => {
    const action = key[event];
    if (action === "set default") module.note(child, `a schema cannot declare the action "set default".`);
    return action && action !== "set default" && action !== "no action" ? `${event}: "${action}"` : [];
  });
  const name = nameArgument(key.name, [child.name, ...key.columns], "fkey");
  if (name) options.push(`name: ${name}`);
  const columns = columnsIn(parent, key.references).join(", ");
  const target = `() => ${key.references.length > 1 ? `[${columns}]` : columns}`;
  return options.length ? `${target}, { ${options.join(", ")} }` : target;
}

const indexName = (table: PulledTable, { name, terms, unique }: IndexSnapshot): string | undefined =>
  nameArgument(name, [table.name, ...terms.map(({ column }) => column ?? "expr")], unique ? "key" : "idx");

const isPlainKey = ({ unique, where, terms }: IndexSnapshot): boolean =>
  !!unique && !where && terms.every(({ column, descending }) => column !== undefined && !descending);

function writeIndex(module: Module, table: PulledTable, index: IndexSnapshot): string {
  const terms = index.terms.map(({ column, expression = "", descending }) => {
    const term = column === undefined ? module.sql(expression) : `t.${table.keys.get(column)}`;
    return descending ? `${term}.desc()` : term;
  });
  // On Postgres a unique constraint and a unique index are different things.
  const isConstraint = isPlainKey(index) && (index.constraint || !ENGINES[module.family].uniqueConstraints);
  const builder = module.call(
    isConstraint ? "unique" : index.unique ? "uniqueIndex" : "index",
    indexName(table, index),
  );
  return `${builder}.on(${terms.join(", ")})${index.where ? `.where(${module.sql(index.where)})` : ""}`;
}

function writeTable(module: Module, table: PulledTable, links: readonly Link[]): string {
  const indexes = new Set(table.indexes.filter(({ method }) => !method));
  for (const { name = "", method } of table.indexes) {
    if (method)
      module.note(table, `the ${literal(method)} index ${literal(name)} cannot be declared, and is left alone.`);
  }
  const unwritten = new Set(links);
  const columns = table.columns.map((column) => {
    let code = writeColumn(module, table, column);
    const key = [...indexes].find(
      (index) =>
        isPlainKey(index) &&
        index.terms.length === 1 &&
        index.terms[0]?.column === column.name &&
        !indexName(table, index) &&
        !table.primaryKey?.columns.includes(column.name),
    );
    if (key && indexes.delete(key)) code += ".unique()";
    const link = links.find(({ key }) => key.columns.length === 1 && key.columns[0] === column.name);
    if (link && unwritten.delete(link)) code += `.references(${referenceArguments(module, link)})`;
    return `  ${table.keys.get(column.name)}: ${code},\n`;
  });

  const own = (names: readonly string[]): string => columnsIn(table, names, "t").join(", ");
  const primary = table.primaryKey?.columns ?? [];
  const constraints = [
    ...(primary.length > 1 ? [module.call("primaryKey", own(primary))] : []),
    ...[...unwritten].map((link) =>
      module.call("foreignKey", `[${own(link.key.columns)}]`, referenceArguments(module, link)),
    ),
    ...[...indexes].map((index) => writeIndex(module, table, index)),
    ...table.checks
      .filter(({ implied }) => !implied)
      .map(({ name, expression }, i) =>
        module.call("check", literal(name ?? makeName([table.name, `${i + 1}`], "check")), module.sql(expression)),
      ),
  ];
  const usesColumns = constraints.some((code) => /[[( ]t\./.test(code));
  const list = constraints.length
    ? `, (${usesColumns ? "t" : ""}) => [\n${constraints.map((code) => `  ${code},\n`).join("")}]`
    : "";
  return `export const ${table.variable} = ${module.use("table")}(${literal(table.name)}, {\n${columns.join("")}}${list});`;
}

/** The TypeScript of a schema for these tables. Every name in it is an escaped string or a made-up identifier. */
export function writeSchema(
  family: Family,
  tables: readonly TableSnapshot[],
  timeForms: ReadonlyMap<ColumnSnapshot, TimeForm>,
): { code: string; relations: number; notes: readonly string[] } {
  const module = new Module(family, tables, timeForms);
  const links = module.tables.map((table) => linksOf(module, table));
  const declarations = module.tables.map((table, i) => writeTable(module, table, links[i] ?? []));
  const relations = writeRelations(module, links.flat());
  const names = [...module.imports].sort();
  const oneLine = `import { ${names.join(", ")} } from "selvedge";`;
  const sections = [
    oneLine.length > LINE_WIDTH
      ? `import {\n${names.map((name) => `  ${name},\n`).join("")}} from "selvedge";`
      : oneLine,
    module.notes.map((note) => `// ${note}`).join("\n"),
    module.imports.has("custom") ? `const native = (type: string) =>\n  ${PULL_RULES[family].native};` : "",
    ...declarations,
    relations.join("\n"),
  ];
  return { code: `${sections.filter(Boolean).join("\n\n")}\n`, relations: relations.length, notes: module.notes };
}
