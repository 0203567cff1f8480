import type { Database } from "../../database/database.ts";
import { sql } from "../../expression/sql.ts";
import { Ddl } from "./ddl.ts";
import { snapshotOf, type Tables } from "./from-schema.ts";

const LIST = {
  sqlite: "select name from sqlite_master where type = 'table'",
  postgres: "select tablename as name from pg_tables where schemaname = current_schema()",
  mysql: "select table_name as name from information_schema.tables where table_schema = database()",
};

/**
 * Creates the tables that the database lacks, with their indexes and keys.
 *
 * @example
 * await autoMigrate(db, [users, posts]);
 */
export async function autoMigrate(db: Database, tables: Tables): Promise<void> {
  const { family, tables: wanted } = snapshotOf(tables, db.driver.dialect);
  const ddl = new Ddl(family);
  const { rows } = await db.execute(sql.raw(LIST[family]), { readOnly: true });
  const missing = wanted.filter((table) => !rows.some((row) => row.name === table.name));
  const statements = missing.flatMap((table) => ddl.createTable(table));
  for (const table of family === "sqlite" ? [] : missing) {
    for (const key of table.foreignKeys) statements.push(ddl.alter(table.name, `add ${ddl.foreignKey(key)}`));
  }
  const queries = statements.map((text) => db.execute(sql.raw(text)));
  if (family === "mysql") for (const query of queries) await query;
  else if (queries.length) await db.batch(queries);
}
