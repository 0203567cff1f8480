import type { Family } from "../../../core/contracts/dialect.ts";
import { ENGINES } from "../../../core/migrate/families/engines.ts";
import type { ColumnSnapshot, ForeignKeySnapshot, TableSnapshot } from "../../../core/migrate/index.ts";
import { show } from "../../../core/migrate/model/changes.ts";
import type { Engine } from "../../../core/migrate/model/engine.ts";
import { splitName } from "../../../core/migrate/model/names.ts";
import { identifiers, isNamed } from "../../../core/migrate/model/tokens.ts";
import { templateText } from "../source-code.ts";
import { inert } from "../terminal.ts";
import { PULL_RULES } from "./families/index.ts";
import type { PullRules, Reader } from "./families/rules.ts";
import { camelCase, Names } from "./names.ts";
import type { Findings } from "./readers.ts";

/** Words that are more often syntax than a column, when they have no quotes. */
const SYNTAX =
  /^(year|month|week|day|hour|minute|second|epoch|zone|time|date|timestamp|interval|text|end|escape|precision|varying)$/;

/** A table with the identifiers that it has in the code. */
export interface PulledTable extends TableSnapshot {
  readonly variable: string;
  /** Its name without its schema's. */
  readonly bareName: string;
  /** Each column's property, by its name in the database. */
  readonly keys: ReadonlyMap<string, string>;
}

/** A foreign key between two of the tables. */
export interface Link {
  readonly key: ForeignKeySnapshot;
  readonly child: PulledTable;
  readonly parent: PulledTable;
  /** A schema would refuse it as a likely mistake, if the database did not have it. */
  readonly unchecked: boolean;
}

/** The module that is being written: its names, its imports, and what it has to tell the user. */
export class Module {
  readonly family: Family;
  readonly tables: readonly PulledTable[];
  readonly engine: Engine;
  readonly rules: PullRules;
  readonly findings: Findings;
  readonly names: Names = new Names();
  readonly imports: Set<string> = new Set();
  readonly notes: string[] = [];
  /** The variable of each Postgres enum, by its name. */
  readonly enums: Map<string, string> = new Map();

  constructor(family: Family, tables: readonly TableSnapshot[], findings: Findings) {
    this.family = family;
    this.engine = ENGINES[family];
    this.rules = PULL_RULES[family];
    this.findings = findings;
    this.tables = tables.map((table) => this.name(table, "Table"));
  }

  /** Gives a table or a view its identifiers. */
  name(table: TableSnapshot, suffix: string): PulledTable {
    const properties = new Names();
    return {
      ...table,
      variable: this.names.claimExport(camelCase(table.name, "unnamed"), suffix),
      bareName: this.engine.grammar.namesByTable ? splitName(table.name)[1] : table.name,
      keys: new Map(table.columns.map(({ name }) => [name, properties.claim(camelCase(name, "column"))])),
    };
  }

  readerOf(column: ColumnSnapshot): Reader {
    return this.findings.readers.get(column) ?? column.kind;
  }

  /** One of Selvedge's exports. */
  use(name: string): string {
    this.imports.add(name);
    return name;
  }

  call(name: string, ...args: readonly (string | number | false | undefined)[]): string {
    return `${this.use(name)}(${args.filter((arg) => arg !== undefined && arg !== false).join(", ")})`;
  }

  /** The database's own SQL. The columns of `table` are written as properties of `owner`, so that they follow a rename. */
  sql(text: string, table?: PulledTable, owner = "t"): string {
    let code = "";
    let at = 0;
    for (const token of table ? identifiers(text, this.engine.grammar) : []) {
      // Drizzle Kit names the table too, which would not follow a rename.
      if (text[token.end] === "." && isNamed(token, `${table?.name}`)) {
        code += templateText(text.slice(at, token.start));
        at = token.end + 1;
      }
      const column = table?.columns.find(({ name }) => isNamed(token, name));
      if (!column || SYNTAX.test(token.key) || text[token.end] === ".") continue;
      code += `${templateText(text.slice(at, token.start))}\${${owner}.${table?.keys.get(column.name)}}`;
      at = token.end;
    }
    return `${this.use("sql")}\`${code}${templateText(text.slice(at))}\``;
  }

  note(table: TableSnapshot, text: string): void {
    this.notes.push(inert(`Table ${show(table.name)}: ${text}`));
  }
}

export const columnsIn = (table: PulledTable, names: readonly string[], owner = table.variable): string[] =>
  names.map((name) => `${owner}.${table.keys.get(name)}`);

export const columnOf = (table: TableSnapshot, name: string | undefined): ColumnSnapshot | undefined =>
  table.columns.find((column) => column.name === name);

/** Whether no two rows share these columns. */
export function isUnique(table: TableSnapshot, names: readonly string[]): boolean {
  const indexes = table.indexes.filter(({ unique, where, method }) => unique && !where && !method);
  return [table.primaryKey?.columns ?? [], ...indexes.map(({ terms }) => terms.map(({ column }) => column))].some(
    (key: readonly (string | undefined)[]) => key.length === names.length && names.every((name) => key.includes(name)),
  );
}
