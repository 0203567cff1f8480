import { boolean, hasMany, index, integer, table, text, timestamp } from "../../../dist/core/index.js";

/** Each kind of column, a value for it, and how to read it from any database's cell or JSON. */
const kinds = [
  { column: text, value: (n: number) => `Text number ${n}`, read: (cell: any) => cell },
  { column: integer, value: (n: number) => n * 7, read: Number },
  {
    column: timestamp,
    value: (n: number) => new Date(1_800_000_000_000 + n * 1001),
    // MySQL's form has no offset.
    read: (cell: string) => new Date(/(Z|\+\d\d(:\d\d)?)$/.test(cell) ? cell : `${cell}Z`),
  },
  { column: boolean, value: (n: number) => n % 2 === 0, read: (cell: any) => cell === "t" || Number(cell) === 1 },
];

const aggregates = {
  postgres: (cells: string) => `json_agg(json_build_array(${cells}))`,
  sqlite: (cells: string) => `json_group_array(json_array(${cells}))`,
  mysql: (cells: string) => `json_arrayagg(json_array(${cells}))`,
};

/**
 * A chain of tables, and two ways to read it as a tree. `fanOut` is how many roots are read, then how many children
 * each row has at each level. The tables hold twice as many roots.
 */
export function tree(name: string, fanOut: number[], columns: number) {
  const fields = Array.from({ length: columns - 2 }, (_, at) => ({ key: `c${at}`, ...kinds[at % kinds.length]! }));
  const tables: any[] = fanOut.map((_, depth) =>
    table(
      `${name}${depth}`,
      {
        id: integer().primaryKey(),
        parent: integer().notNull(),
        ...Object.fromEntries(fields.map(({ key, column }) => [key, column().notNull()])),
      },
      (t) => [index().on(t.parent)],
    ),
  );
  const last = fanOut.length - 1;

  async function fill(db: any) {
    let size = 2;
    for (const [depth, each] of fanOut.entries()) {
      size *= each;
      const rows = Array.from({ length: size }, (_, id) => ({
        id,
        parent: Math.floor(id / each),
        ...Object.fromEntries(fields.map(({ key, value }, at) => [key, value(id + at)])),
      }));
      await db.insert(tables[depth]).values(rows);
    }
  }

  function withChildren(query: any, depth: number): any {
    const ordered = query.orderBy(tables[depth].id);
    if (depth === last) return ordered;
    return ordered.include({ children: withChildren(hasMany(tables[depth].id, tables[depth + 1].parent), depth + 1) });
  }

  function cells(family: keyof typeof aggregates, depth: number): string {
    const own = ["id", "parent", ...fields.map(({ key }) => key)].join(", ");
    if (depth === last) return own;
    const list = aggregates[family](cells(family, depth + 1));
    return `${own}, (select ${list} from ${name}${depth + 1} where parent = ${name}${depth}.id)`;
  }

  // Written out for each table, as a person would: one object literal, with no loop over columns.
  const literal = fields.map(({ key }, at) => `${key}: read[${at}](row[${at + 2}])`).join(", ");
  const decoder = (rest: string) =>
    new Function("read", "children", `return (row, depth) => ({ id: +row[0], parent: +row[1], ${literal}, ${rest} })`)(
      fields.map(({ read }) => read),
      children,
    );
  const [leaf, branch] = [decoder(""), decoder(`children: children(row[${columns}], depth + 1)`)];

  function children(cell: any, depth: number) {
    const rows = typeof cell === "string" ? JSON.parse(cell) : (cell ?? []);
    // MySQL cannot order inside the aggregate.
    return rows.map((row: any) => (depth === last ? leaf : branch)(row, depth)).sort((a: any, b: any) => a.id - b.id);
  }

  return {
    tables,
    fill,
    byInclude: (db: any) => withChildren(db.select().from(tables[0]).where(tables[0].id.lt(fanOut[0])), 0),
    async byJson(driver: any) {
      const sql = `select ${cells(driver.dialect.family, 0)} from ${name}0 where id < ${fanOut[0]} order by id`;
      const { rows } = await driver.execute({ sql, params: [] }, { readOnly: true });
      return rows.map((row: any) => branch(row, 0));
    },
  };
}
