// The tables and the mix of reads of drizzle-team/drizzle-benchmarks, at its small size and without its two searches.

/** How many of each kind of request there are in 372. */
export const weights = { supplier: 50, customers: 7, employee: 5, product: 100, total: 100, totals: 10, order: 100 };
export type Route = keyof typeof weights;

export const sizes = { customers: 1000, suppliers: 100, employees: 50, products: 500, orders: 5000, lines: 30_000 };

type Kind = "key" | "integer" | "real" | "text" | "date";
const all = (kind: Kind, names: string) => Object.fromEntries(names.split(" ").map((name) => [name, kind]));
const firm = all("text", "company contact title address city postcode region country phone");

export const columns: Record<keyof typeof sizes, Record<string, Kind>> = {
  customers: { id: "key", ...firm },
  suppliers: { id: "key", ...firm },
  employees: {
    id: "key",
    ...all("text", "first last title address city notes"),
    ...all("date", "born hired"),
    manager: "integer",
  },
  products: {
    id: "key",
    ...all("text", "name pack"),
    price: "real",
    ...all("integer", "stock ordered reorder supplier"),
  },
  orders: {
    id: "key",
    ...all("date", "placed due shipped"),
    freight: "real",
    ...all("text", "name city region country"),
    ...all("integer", "customer employee"),
  },
  lines: { id: "key", ...all("integer", "sale product quantity"), ...all("real", "price discount") },
};

/** The tables, in one library's terms. */
export function declareTables(table: (name: string, columns: any) => any, makers: Record<Kind, () => unknown>): any {
  const mapped = <T>(record: Record<string, T>, map: (value: T, key: string) => unknown) =>
    Object.fromEntries(Object.entries(record).map(([key, value]) => [key, map(value, key)]));
  return mapped(columns, (kinds, name) =>
    table(
      name,
      mapped(kinds, (kind) => makers[kind]()),
    ),
  );
}
