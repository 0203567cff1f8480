import type { Family } from "../../../core/contracts/dialect.ts";
import type { ColumnSnapshot, ForeignKeySnapshot, TableSnapshot } from "../../../core/migrate/index.ts";
import { literal } from "../source-code.ts";
import { camelCase, Names } from "./names.ts";
import type { TimeForm } from "./time-forms.ts";

/** A table with the identifiers that it has in the code. */
export interface PulledTable extends TableSnapshot {
  readonly variable: string;
  /** Each column's property, by its name in the database. */
  readonly keys: ReadonlyMap<string, string>;
}

/** A foreign key that a schema can declare. */
export interface Link {
  readonly key: ForeignKeySnapshot;
  readonly child: PulledTable;
  readonly parent: PulledTable;
}

/** The module that is being written: its names, its imports, and what it has to tell the user. */
export class Module {
  readonly family: Family;
  readonly tables: readonly PulledTable[];
  readonly timeForms: ReadonlyMap<ColumnSnapshot, TimeForm>;
  readonly names: Names = new Names();
  readonly imports: Set<string> = new Set();
  readonly notes: string[] = [];

  constructor(family: Family, tables: readonly TableSnapshot[], timeForms: ReadonlyMap<ColumnSnapshot, TimeForm>) {
    this.family = family;
    this.timeForms = timeForms;
    this.tables = tables.map((table) => {
      const properties = new Names();
      return {
        ...table,
        variable: this.names.claimExport(camelCase(table.name, "unnamed"), "Table"),
        keys: new Map(table.columns.map(({ name }) => [name, properties.claim(camelCase(name, "column"))])),
      };
    });
  }

  /** One of Selvedge's exports. */
  use(name: string): string {
    this.imports.add(name);
    return name;
  }

  call(name: string, ...args: readonly (string | number | false | undefined)[]): string {
    return `${this.use(name)}(${args.filter((arg) => arg !== undefined && arg !== false).join(", ")})`;
  }

  /** The database's own SQL. A template is used only for text that cannot end it or start a substitution. */
  sql(text: string): string {
    const plain = /^[ -~]*$/.test(text) && !/[`\\]|\$\{/.test(text);
    return plain ? `${this.use("sql")}\`${text}\`` : `${this.use("sql")}.raw(${literal(text)})`;
  }

  note(table: TableSnapshot, text: string): void {
    this.notes.push(`Table ${literal(table.name)}: ${text}`);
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
