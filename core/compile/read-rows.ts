import type { Family } from "../contracts/dialect.ts";
import { decode } from "../expression/data-type.ts";
import type { Expression } from "../expression/expression.ts";
import type { Field, RawRow } from "./shape.ts";

type Reader = NonNullable<Field["reader"]>;

/** Reads a field that is an object; a relation's is left `null`, to be filled in. */
function readField({ fields, index }: Field, cells: RawRow, family: Family, blank?: object): unknown {
  if (!fields || (index >= 0 && cells[index] === null)) return null;
  let row: Record<string, unknown> = blank ? { ...blank } : {};
  for (const field of fields) {
    const { key, expression } = field;
    let value: unknown = expression ? cells[field.index] : readField(field, cells, family);
    if (expression && value !== null) value = decode(expression.type, value, family, expression.owner);
    // Assigning to this key would set the prototype; a computed key in a literal does not.
    if (key === "__proto__") row = { ...row, [key]: value };
    else row[key] = value;
  }
  return row;
}

/** From this many rows of one shape, a reader of its own pays for making it. */
const MANY_ROWS = 200;

/** Workers allow no new code once they have started. */
let generates = true;

/** Code that builds the row as one literal. It holds only numbers and quoted keys. What is unusual goes to `decode`. */
function generate(root: Field): Reader {
  const terms: Expression[] = [];
  const source = ({ fields, index, expression }: Field): string => {
    if (!expression) {
      // Only a computed "__proto__" is a key like any other.
      const entries = fields?.map(
        (field) => `${field.key === "__proto__" ? '["__proto__"]' : JSON.stringify(field.key)}:${source(field)}`,
      );
      return entries ? `${index < 0 ? "" : `c[${index}]===null?null:`}{${entries}}` : "null";
    }
    const i = terms.push(expression) - 1;
    return `(v=c[${index}])===null?v:typeof v=="object"||(x=t${i}.decode(v,f))===undefined?d(t${i},v,f,{}):x`;
  };
  const row = source(root);
  const make = new Function(
    "d",
    "slow",
    "types",
    `const [${terms.map((_, i) => `t${i}`)}]=types;return(c,f)=>{let v,x;try{return ${row}}catch{return slow(c,f)}}`,
  );
  // After a failure the row is read again in the usual way, which words the error.
  return make(
    decode,
    (cells: RawRow, family: Family) => readField(root, cells, family),
    terms.map(({ type }) => type),
  );
}

function readerOf(root: Field): Reader {
  try {
    if (generates) return generate(root);
  } catch {
    generates = false;
  }
  // JSON.parse gives an object with room for all of its keys, so a copy of it never has to grow.
  const blank = JSON.parse(`{${root.fields?.map(({ key }) => `${JSON.stringify(key)}:null`)}}`);
  return (cells, family) => readField(root, cells, family, blank);
}

export function readRows(root: Field, rows: readonly RawRow[], family: Family): unknown[] {
  if (!root.reader) {
    root.rowsRead = (root.rowsRead ?? 0) + rows.length;
    if (root.rowsRead < MANY_ROWS) return rows.map((cells) => readField(root, cells, family));
    root.reader = readerOf(root);
  }
  const { reader } = root;
  return rows.map((cells) => reader(cells, family));
}
