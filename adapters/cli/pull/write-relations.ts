import { literal } from "../source-code.ts";
import { columnOf, columnsIn, isUnique, type Link, type Module, type PulledTable } from "./module.ts";
import { camelCase, capital, plural, singular } from "./names.ts";

const nounOf = (table: PulledTable): string => camelCase(table.name, "row");

/** What the parent is to the child: `author` for a key in `author_id`. */
function roleOf({ key, child, parent }: Link): string {
  const property = key.columns.length === 1 && child.keys.get(key.columns[0] as string)?.replace(/Id$/, "");
  return property && property !== "id" ? property : singular(nounOf(parent));
}

function keyIn(table: PulledTable, names: readonly string[]): string {
  const columns = columnsIn(table, names).join(", ");
  return names.length > 1 ? `[${columns}]` : columns;
}

const parentKey = ({ key, parent }: Link): string => keyIn(parent, key.references);
const childKey = ({ key, child }: Link): string => keyIn(child, key.columns);

/** Both directions of each foreign key, and the way across each table whose primary key is two of them. */
export function writeRelations(module: Module, all: readonly Link[]): string[] {
  const links = all.filter(({ key, child, parent }) => {
    if (!isUnique(parent, key.references)) return false;
    const typeOf = (table: PulledTable, name: string | undefined): string => {
      const column = columnOf(table, name);
      return `${column && module.readerOf(column)} ${column?.scale} ${column?.values}`;
    };
    const alike = key.columns.every((name, i) => typeOf(child, name) === typeOf(parent, key.references[i]));
    if (!alike) module.note(child, `its key to ${literal(parent.name)} is of another type, so it has no relation.`);
    return alike;
  });

  const lines: string[] = [];
  function declare(owner: PulledTable, what: string, code: string): void {
    const name = module.names.claimExport(singular(nounOf(owner)) + capital(what), "Relation");
    lines.push(`export const ${name} = ${code};`);
  }

  for (const link of links) {
    const { key, child, parent } = link;
    const required = key.columns.every((name) => columnOf(child, name)?.notNull) ? ".required()" : "";
    declare(child, roleOf(link), module.call("belongsTo", childKey(link), parentKey(link)) + required);
    const siblings = links.filter((other) => other.child === child && other !== link);
    const ambiguous = child === parent || siblings.some((other) => other.parent === parent);
    const by = ambiguous ? `By${capital(roleOf(link))}` : "";
    const one = isUnique(child, key.columns);
    const reverse = module.call(one ? "hasOne" : "hasMany", parentKey(link), childKey(link));
    // `invoiceLines`, and not `invoiceInvoiceLines`.
    const noun = nounOf(child).replace(new RegExp(`^${singular(nounOf(parent))}(?=\\p{Lu})`, "u"), "");
    const crossing = siblings.find((other) => {
      const both = [...key.columns, ...other.key.columns];
      return (
        both.length === child.primaryKey?.columns.length && child.primaryKey.columns.every((n) => both.includes(n))
      );
    });
    if (crossing) {
      const keys = [parentKey(link), childKey(link), childKey(crossing), parentKey(crossing)];
      declare(parent, plural(roleOf(crossing)), module.call("manyToMany", ...keys));
      declare(parent, `${singular(noun)}Links${by}`, reverse);
    } else declare(parent, (one ? singular(noun) : plural(noun)) + by, reverse);
  }
  return lines;
}
