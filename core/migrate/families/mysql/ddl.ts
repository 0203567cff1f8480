import { quoteWith } from "../../../text.ts";
import { Ddl, isLiteral, words, wrap } from "../../model/ddl.ts";
import type { ColumnSnapshot, IndexSnapshot, KeySnapshot } from "../../model/snapshot.ts";
import { type Grammar, tokenPattern } from "../../model/tokens.ts";

export const grammar: Grammar = {
  tokens: /* @__PURE__ */ tokenPattern({ escapePrefix: "" }),
  quote: (name) => quoteWith("`", name),
  foldColumn: (name) => name.toLowerCase(),
};

class MysqlDdl extends Ddl {
  override type({ type, collation }: ColumnSnapshot): string {
    return collation ? `${type} character set ${collation.split("_")[0]} collate ${collation}` : type;
  }

  override default({ default: sql = "null", type }: ColumnSnapshot): string {
    // These types take a default only as an expression.
    return `default ${isLiteral(sql) && !/text|blob|json/i.test(type) ? sql : wrap(sql)}`;
  }

  protected override nullability(column: ColumnSnapshot): string | undefined {
    // MariaDB has no such clause for a generated column.
    return column.generated ? undefined : super.nullability(column);
  }

  protected counter(): string {
    return "auto_increment";
  }

  override primaryKey(key: KeySnapshot): string {
    return super.primaryKey({ ...key, name: undefined });
  }

  override key(index: IndexSnapshot): string {
    return words(index.unique && "unique", "key", this.quote(index.name), this.terms(index));
  }

  protected override isInside(): boolean {
    return true;
  }
}

export const ddl: Ddl = /* @__PURE__ */ new MysqlDdl(grammar);
