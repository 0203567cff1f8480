import type { FieldPacket, ResultSetHeader } from "mysql2/promise";

const BINARY_CHARSET = 63;
const UTF8MB4 = 255;
const FLAG = { unsigned: 32, binary: 128, enum: 256, set: 2048 };

// By MySQL's column type.
const INTEGERS: Record<number, string> = { 1: "INT8", 2: "INT16", 3: "INT32", 8: "INT64", 9: "INT24" };
const OTHERS: Record<number, string> = {
  0: "DECIMAL",
  4: "FLOAT32",
  5: "FLOAT64",
  7: "TIMESTAMP",
  10: "DATE",
  11: "TIME",
  12: "DATETIME",
  13: "YEAR",
  16: "BIT",
  245: "JSON",
  246: "DECIMAL",
  255: "GEOMETRY",
};

function typeOf(field: FieldPacket): string | undefined {
  const type = field.columnType ?? 6;
  const flags = Number(field.flags);
  if (type === 6) return undefined;
  if (INTEGERS[type]) return (flags & FLAG.unsigned ? "U" : "") + INTEGERS[type];
  if (OTHERS[type]) return OTHERS[type];
  // MariaDB stores JSON as text, and says so on the side.
  if ((field as { extendedFormat?: string }).extendedFormat === "json") return "JSON";
  if (flags & FLAG.enum) return "ENUM";
  if (flags & FLAG.set) return "SET";
  // Vitess goes by the flag, which a _bin collation sets too. Only the charset tells text from bytes.
  const binary = flags & FLAG.binary;
  if (type === 254) return binary ? "BINARY" : "CHAR";
  if (type >= 249 && type <= 252) return binary ? "BLOB" : "TEXT";
  return binary ? "VARBINARY" : "VARCHAR";
}

function encodeField(field: FieldPacket) {
  const type = typeOf(field);
  return {
    name: field.name,
    type,
    table: field.table || undefined,
    orgTable: field.orgTable || undefined,
    database: field.schema || undefined,
    orgName: field.orgName || undefined,
    columnLength: field.columnLength || undefined,
    charset: type === "JSON" || field.characterSet === BINARY_CHARSET ? BINARY_CHARSET : UTF8MB4,
    decimals: field.decimals || undefined,
    flags: field.flags || undefined,
  };
}

export type Row = (Buffer | null)[];

// Protobuf's JSON leaves out whatever is zero or empty.
export const encodeRows = (fields: FieldPacket[], rows: Row[]) => ({
  fields: fields.map(encodeField),
  rows:
    rows.length === 0
      ? undefined
      : rows.map((row) => ({
          lengths: row.map((cell) => String(cell?.length ?? -1)),
          values: Buffer.concat(row.filter((cell) => cell !== null)).toString("base64") || undefined,
        })),
});

export const encodeChanges = ({ affectedRows, insertId }: ResultSetHeader) => ({
  rowsAffected: affectedRows ? String(affectedRows) : undefined,
  insertId: insertId ? String(BigInt.asUintN(64, BigInt(insertId))) : undefined,
});
