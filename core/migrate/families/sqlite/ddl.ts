import { quoteWith } from "../../../text.ts";
import { Ddl, words } from "../../model/ddl.ts";
import { makeName } from "../../model/names.ts";
import type { ColumnSnapshot, TableSnapshot } from "../../model/snapshot.ts";
import { type Grammar, tokenPattern } from "../../model/tokens.ts";

const foldAscii = (name: string): string => name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());

export const grammar: Grammar = {
  tokens: /* @__PURE__ */ tokenPattern({ bracketNames: true }),
  quote: (name) => quoteWith('"', name),
  foldTable: foldAscii,
  foldColumn: foldAscii,
};

class SqliteDdl extends Ddl {
  protected counter(table: TableSnapshot): string {
    return words(this.label(table.primaryKey ?? {}), "primary key autoincrement");
  }

  protected override clauses(
    table: TableSnapshot,
    { name, length, lengthChecked }: ColumnSnapshot,
  ): string | undefined {
    const expression = `length(${this.quote(name)}) <= ${length}`;
    return lengthChecked ? this.check({ name: makeName([table.name, name], "length"), expression }) : undefined;
  }

  /** A foreign key can come before its target here, and cannot be added later. */
  protected override constraints(table: TableSnapshot): string[] {
    const keyInColumn = table.columns.some((column) => column.autoIncrement);
    return [
      ...super.constraints(keyInColumn ? { ...table, primaryKey: undefined } : table),
      ...table.foreignKeys.map((key) => this.foreignKey(key)),
    ];
  }
}

export const ddl: Ddl = /* @__PURE__ */ new SqliteDdl(grammar);
