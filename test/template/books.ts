import {
  bigint,
  boolean,
  bytes,
  type Database,
  database,
  decimal,
  integer,
  json,
  table,
  text,
  timestamp,
  uuid,
  varchar,
} from "selvedge";
import { autoMigrate } from "selvedge/migrate";
import type { OpenDatabase } from "../support/databases.ts";

export const books = table("books", {
  id: integer().primaryKey(),
  title: varchar(200).notNull(),
  pages: integer().notNull(),
  body: text(),
  price: decimal(10, 2),
  sold: bigint(),
  inPrint: boolean(),
  cover: bytes(),
  tags: json<string[]>(),
  code: uuid(),
  publishedAt: timestamp(),
});

export const ids = (rows: readonly Record<string, unknown>[]) => rows.map((row) => Number(row.id));

/** A database that holds just Emma (1), Ulysses (2) and Walden (3). */
export async function stocked({ driver }: Pick<OpenDatabase, "driver">): Promise<Database<any>> {
  const db = database(driver);
  await autoMigrate(db, [books]);
  await db.delete(books).allRows();
  await db.insert(books).values([
    { id: 1, title: "Emma", pages: 474 },
    { id: 2, title: "Ulysses", pages: 730 },
    { id: 3, title: "Walden", pages: 90 },
  ]);
  return db;
}
