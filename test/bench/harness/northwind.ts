import { columns, sizes, weights } from "../contestants/northwind/shape.ts";

const references: Record<string, number> = {
  manager: sizes.employees,
  employee: sizes.employees,
  supplier: sizes.suppliers,
  customer: sizes.customers,
  product: sizes.products,
};

/** Statements that make and fill the tables, on SQLite or PostgreSQL. */
export function northwindSetup(postgres: boolean): string[] {
  const integer = postgres ? "bigint" : "integer";
  const types = {
    key: `${integer} primary key`,
    integer,
    real: "double precision",
    text: "text",
    date: postgres ? "date" : "text",
  };
  const cell = (name: string, kind: string) => {
    if (kind === "key") return "n";
    if (kind === "text") return `'${name} number ' || n`;
    if (kind === "real") return "n % 400 / 4.0";
    if (kind === "date") return `cast('2020-0' || (1 + n % 9) || '-1' || (n % 10) as ${types.date})`;
    if (name === "sale") return `1 + (n - 1) / ${sizes.lines / sizes.orders}`;
    return name in references ? `1 + n * 613 % ${references[name]}` : "n % 90";
  };
  const tables = Object.entries(columns).flatMap(([table, kinds]) => {
    const list = Object.entries(kinds);
    const size = sizes[table as keyof typeof sizes];
    return [
      `create table ${table} (${list.map(([name, kind]) => `"${name}" ${types[kind]} not null`)})`,
      `with recursive numbers(n) as (select 1 union all select n + 1 from numbers where n < ${size})
        insert into ${table} select ${list.map(([name, kind]) => cell(name, kind))} from numbers`,
    ];
  });
  return [...tables, "create index lines_sale on lines (sale)", ...(postgres ? ["analyze"] : [])];
}

/** The paths of the whole mix, with each kind spread evenly through it. */
export const mix = Object.entries(weights)
  .flatMap(([route, weight]) => Array.from({ length: weight }, (_, n) => ({ route, at: (n + 0.5) / weight })))
  .sort((a, b) => a.at - b.at)
  .map(({ route }, n) => `/${route}/${1 + (n % 47)}`);
