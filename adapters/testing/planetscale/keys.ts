import type { Connection, RowDataPacket } from "mysql2/promise";

/** A foreign key. Names of columns are in lower case. */
export interface Key {
  name: string;
  child: string;
  childColumns: string[];
  parent: string;
  parentColumns: string[];
  onDelete: string;
  onUpdate: string;
}

/** Whether a rule changes the child's rows, which Vitess then does itself. */
export const acts = (rule: string): boolean => rule === "CASCADE" || rule === "SET NULL";

async function select(connection: Connection, sql: string, values: string[] = []): Promise<string[][]> {
  const [rows] = await connection.query<RowDataPacket[][]>({ sql, values, rowsAsArray: true });
  return rows.map((row) => row.map(String));
}

export async function readKeys(connection: Connection): Promise<Key[]> {
  // Not joined: MariaDB would then open the tables of every database.
  const rules = await select(
    connection,
    `select constraint_name, table_name, referenced_table_name, delete_rule, update_rule
    from information_schema.referential_constraints where constraint_schema = database()`,
  );
  if (rules.length === 0) return [];
  const columns = await select(
    connection,
    `select constraint_name, table_name, lower(column_name), lower(referenced_column_name)
    from information_schema.key_column_usage where table_schema = database() and referenced_table_name is not null
    order by ordinal_position`,
  );
  return rules.map(([name = "", child = "", parent = "", onDelete = "", onUpdate = ""]) => {
    const own = columns.filter((row) => row[0] === name && row[1] === child);
    const [childColumns = [], parentColumns = []] = [2, 3].map((at) => own.map((row) => row[at] as string));
    return { name, child, childColumns, parent, parentColumns, onDelete, onUpdate };
  });
}

export async function hasUniqueKey(connection: Connection, table: string): Promise<boolean> {
  const rows = await select(connection, `show index from ${quote(table)}`);
  return rows.some(([, repeats, name]) => repeats === "0" && name !== "PRIMARY");
}

export const quote = (name: string): string => `\`${name.replaceAll("`", "``")}\``;

/** Whether a change to the parent's side of `key` sets off the action of `next`. A deleted row takes every column. */
const setsOff = (key: Key, next: Key): boolean =>
  next.parent === key.child &&
  (key.onDelete === "CASCADE" || next.parentColumns.some((column) => key.childColumns.includes(column)));

/** A key of this table whose action leads back to itself. */
export function cyclicKey(keys: Key[], table: string | undefined): Key | undefined {
  const acting = keys.filter(({ onDelete, onUpdate }) => acts(onDelete) || acts(onUpdate));
  return acting.find((start) => {
    if (start.parent !== table) return false;
    const reached = new Set(acting.filter((next) => setsOff(start, next)));
    for (const key of reached) for (const next of acting) if (setsOff(key, next)) reached.add(next);
    return reached.has(start);
  });
}
