import type { Session } from "./session.ts";

export const WRANGLER_TABLE = "d1_migrations";

/** The ids of the migrations that `wrangler d1 migrations apply` has run, each with the file name that it stored. */
export async function readWranglerHistory(session: Session, table = WRANGLER_TABLE): Promise<Map<string, string>> {
  if (!session.rules.wrangler || !(await session.tableExists(table))) return new Map();
  const { rows } = await session.execute(`select name from ${session.driver.dialect.quote(table)}`, true);
  const files = rows.map((row) => String(row[0]));
  return new Map(files.map((file) => [file.replace(/\.sql$/, "").normalize("NFC"), file]));
}

/** After a rollback, wrangler must not go on saying that the migration is applied. */
export async function forgetInWrangler(session: Session, id: string): Promise<string[]> {
  const file = (await readWranglerHistory(session)).get(id);
  return file === undefined ? [] : [`delete from ${WRANGLER_TABLE} where name = ${session.literal(file)}`];
}
