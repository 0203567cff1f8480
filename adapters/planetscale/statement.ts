import type { Connection, Field } from "@planetscale/database";
import type { Statement } from "../../core/contracts/dialect.ts";
import type { Result } from "../../core/contracts/driver.ts";
import { mysql } from "../../core/dialects/mysql/dialect.ts";
import { fail } from "../../core/errors.ts";

/** PlanetScale has no parameters. Values go between the compiler's own pieces of text, which are never searched. */
export function inline({ sql, params, segments }: Statement): string {
  if (params.length === 0) return sql;
  if (segments?.length !== params.length + 1) {
    fail(
      "INVALID_QUERY",
      "PlanetScale needs the text around each value (`segments`). Build the statement with the sql tag.",
    );
  }
  let text = segments[0] as string;
  for (const [i, value] of params.entries()) {
    // Without a space a value could fuse with its neighbour: `limit?`, `x?`, or two strings into one.
    text += `${/[\w$'@.\u0080-\uffff]$/.test(segments[i] || "'") ? " " : ""}${mysql.literal(value)}`;
    const next = segments[i + 1] as string;
    text += /^[\w$'.\u0080-\uffff]/.test(next) ? ` ${next}` : next;
  }
  return text;
}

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
