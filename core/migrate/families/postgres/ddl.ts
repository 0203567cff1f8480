import { postgres } from "../../../dialects/postgres/dialect.ts";
import { quoteWith } from "../../../text.ts";
import { Ddl, words } from "../../model/ddl.ts";
import { qualify, splitName } from "../../model/names.ts";
import { spelling } from "../../model/native-types.ts";
import type { ColumnSnapshot, TableSnapshot } from "../../model/snapshot.ts";
import { type Grammar, tokenPattern } from "../../model/tokens.ts";
import { SERIALS, types } from "./types.ts";

export const grammar: Grammar = {
  tokens: /* @__PURE__ */ tokenPattern({ escapePrefix: "e" }),
  quote: (name) => quoteWith('"', name),
  lowersWords: true,
  overloads: true,
  namesByTable: true,
};

export class PostgresDdl extends Ddl {
  override default({ default: sql = "null" }: ColumnSnapshot): string {
    return `default ${sql}`;
  }

  override table(table: string, name?: string): string {
    const [namespace, bare] = splitName(table);
    return (namespace === undefined ? "" : `${this.quote(namespace)}.`) + this.quote(name ?? bare);
  }

  override renameTable(from: string, to: string): string[] {
    const [[oldNamespace, oldName], [namespace, name]] = [splitName(from), splitName(to)];
    return [
      ...(namespace === oldNamespace ? [] : [this.alter(from, `set schema ${this.quote(namespace ?? "public")}`)]),
      ...(name === oldName ? [] : super.renameTable(qualify(namespace, oldName), name)),
    ];
  }

  counter(_table: TableSnapshot | undefined, { identity = "by default", sequence }: ColumnSnapshot): string {
    return identity === "serial" ? "" : words(`generated ${identity} as identity`, sequence && `(${sequence})`);
  }

  override column(table: TableSnapshot, column: ColumnSnapshot): string {
    const serial =
      column.autoIncrement &&
      column.identity === "serial" &&
      [...SERIALS].find(([, type]) => type === spelling(column.type));
    return super.column(table, serial ? { ...column, type: `${serial[0]}` } : column);
  }

  /** The comment on a table, or on one of its columns. */
  comment(table: TableSnapshot, column?: ColumnSnapshot): string {
    const { comment = null } = column ?? table;
    const subject = column
      ? `column ${this.table(table.name)}.${this.quote(column.name)}`
      : `table ${this.table(table.name)}`;
    return `comment on ${subject} is ${types.storedLiteral(postgres.literal(comment), comment)}`;
  }

  rowSecurity({ name, rowSecurity }: TableSnapshot): string {
    return this.alter(
      name,
      `${rowSecurity ? "enable" : "disable"} row level security, ${rowSecurity === "forced" ? "force" : "no force"} row level security`,
    );
  }

  /** A table's own checks count as valid from the start, so those that are not come afterwards. */
  override createTable(table: TableSnapshot): string[] {
    return [
      ...super.createTable({ ...table, checks: table.checks.filter(({ notValid }) => !notValid) }),
      ...table.checks
        .filter(({ notValid }) => notValid)
        .map((check) => this.alter(table.name, `add ${this.check(check)}`)),
      ...(table.comment === undefined ? [] : [this.comment(table)]),
      ...table.columns.filter(({ comment }) => comment !== undefined).map((column) => this.comment(table, column)),
      ...(table.rowSecurity ? [this.rowSecurity(table)] : []),
    ];
  }
}

export const ddl: PostgresDdl = /* @__PURE__ */ new PostgresDdl(grammar);
