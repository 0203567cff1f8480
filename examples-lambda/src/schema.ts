import { check, decimal, hasMany, index, integer, table, timestamp, varchar } from "selvedge";

export const products = table(
  "products",
  {
    sku: varchar(40).primaryKey(),
    name: varchar(120).notNull(),
    price: decimal(8, 2).notNull(),
    stock: integer().notNull().default(0),
  },
  (t) => [check("stock_not_negative", t.stock.gte(0))],
);

export const movements = table(
  "movements",
  {
    /** The sender's name for this movement, such as an order number. */
    reference: varchar(80).primaryKey(),
    sku: varchar(40)
      .notNull()
      .references(() => products.sku, { onDelete: "cascade" }),
    quantity: integer().notNull(),
    recordedAt: timestamp().notNull().defaultNow(),
  },
  (t) => [index().on(t.sku, t.recordedAt)],
);

export const productMovements = hasMany(products.sku, movements.sku);
