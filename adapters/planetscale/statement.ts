import type { Connection, Field } from "@planetscale/database";
import type { Result } from "../../core/contracts/driver.ts";

const BINARY_CHARSET = 63;
let decoder: TextDecoder | undefined;

/** The client hands over each cell as one character a byte. */
function cast(field: Field, cell: string | null): unknown {
  if (cell === null) return null;
  // Numbers and dates also have the binary charset, and text with a binary collation also has these types.
  const binary = field.charset === BINARY_CHARSET && /BLOB|BINARY|BIT|GEOMETRY/.test(field.type);
  if (!binary && !/[\x80-\xff]/.test(cell)) return cell;
  const bytes = new Uint8Array(cell.length);
  for (let i = 0; i < cell.length; i++) bytes[i] = cell.charCodeAt(i);
  decoder ??= new TextDecoder("utf-8", { ignoreBOM: true });
  return binary ? bytes : decoder.decode(bytes);
}

export async function run(connection: Connection, sql: string): Promise<Result> {
  const options = { as: "array", cast } as const;
  // Version 1 takes values between the text and the options, and has defaults for both.
  const rest = (connection.execute.length === 2 ? [options] : [null, options]) as [typeof options];
  const { headers, rows, rowsAffected, insertId } = await connection.execute<unknown[]>(sql, ...rest);
  return { columns: headers, rows, rowCount: rowsAffected, insertId: insertId === "0" ? undefined : insertId };
}
